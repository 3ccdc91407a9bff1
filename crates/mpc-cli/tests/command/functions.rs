//! Functions of rows and of two files, in `eval` and in `run`.

use mpc_funcs::Function;

use crate::desk::{Desk, npy, numbers};

const ULP: f64 = 1.0 / 4096.0;

/// A folder with these tables, each also shared under its name with these flags.
fn desk_with(tables: &[(&str, &str)], flags: &str) -> Desk {
    let desk = Desk::new();
    for (name, table) in tables {
        desk.write(name, table);
        desk.ok(&format!("share {name} -o {name} {flags}"));
    }
    desk
}

/// What `eval` prints for a call such as `add x y`, and what `run` and `reveal` do.
fn both_ways(desk: &Desk, call: &str) -> [String; 2] {
    let shares = |party: usize| {
        let file = |word: &str| match desk.path(word).exists() {
            true => format!("{word}.{party}.shares "),
            false => format!("{word} "),
        };
        call.split(' ').map(file).collect::<String>()
    };
    desk.both(|party| format!("run {} -o result{party}", shares(party)));
    let ended = desk.run(&format!("eval {call}"));
    let error = ended.stderr.rsplit("largest error ").next().unwrap().replace(" ULP\n", "");
    assert!(error.parse::<f64>().is_ok_and(|error| error < 2.0), "{call}: {}", ended.stderr);
    [ended.succeeded(), desk.ok("reveal result0 result1")]
}

/// Both ways must give `rows`, in which `;` ends a row, within so many ULP.
#[track_caller]
fn check(desk: &Desk, call: &str, rows: &str, ulps: f64) {
    let expected = rows.replace(';', "\n");
    for table in both_ways(desk, call) {
        let cells = |table: &str| table.lines().map(|row| numbers(row).len()).collect::<Vec<_>>();
        assert_eq!(cells(&table), cells(&expected), "{call}: {table}");
        for (result, truth) in numbers(&table).into_iter().zip(numbers(&expected)) {
            assert!(result == truth || (result - truth).abs() < ulps * ULP, "{call}: {table}");
        }
    }
}

#[test]
fn every_named_function_of_the_library_is_offered_and_documented() {
    let desk = Desk::new();
    desk.write("x", "0.5\n0.75\n");
    let help = desk.ok("eval --help");
    for function in Function::NAMED {
        let name = function.name().replace('_', "-");
        assert!(help.contains(&format!("- {name}:")), "{name}");
        let results = numbers(&desk.ok(&format!("eval {name} x --range 0.25..1")));
        let raw: Vec<_> = results.iter().map(|result| (result / ULP) as i64).collect();
        let errors = function.errors(mpc_funcs::Format::new(37, 12).unwrap(), &[2048, 3072], &raw);
        assert!(errors.unwrap().iter().all(|&error| error < 1.0), "{name}");
    }
}

#[test]
fn rows_are_reduced_and_values_clamped() {
    let desk = desk_with(&[("x", "1,-2.5,7\n4,4,-0.5\n")], "--range -8..8");
    check(&desk, "sum x", "5.5;7.5", 0.0);
    check(&desk, "mean x", "1.833333;2.5", 1.0);
    check(&desk, "max x", "7;4", 0.0);
    check(&desk, "min x", "-2.5;-0.5", 0.0);
    check(&desk, "argmax x", "2;0", 0.0);
    check(&desk, "clamp x --to -1..3", "1,-1,3;3,3,-0.5", 0.0);
    check(&desk, "clamp x --to 0..", "1,0,7;4,4,0", 0.0);

    let desk = desk_with(&[("x", "127,-128,0\n127,127,127\n")], "--bits 8 --frac 0");
    desk.both(|party| format!("run min x.{party}.shares -o y{party}"));
    assert_eq!(desk.ok("reveal y0 y1"), "-128\n127\n");
}

#[test]
fn two_files_are_combined() {
    let tables = [
        ("x", "1,-2.5,7\n4,4,0.5\n"),
        ("y", "2,-2.5,-1\n5,0.25,3\n"),
        ("row", "1,2,4\n"),
        ("column", "2\n-1\n"),
        ("one", "3\n"),
        ("matrix", "1,0\n2,-1\n0.5,3\n"),
    ];
    let desk = desk_with(&tables, "--range -8..8");
    check(&desk, "add x y", "3,-5,6;9,4.25,3.5", 0.0);
    check(&desk, "subtract x y", "-1,0,8;-1,3.75,-2.5", 0.0);
    check(&desk, "multiply x y", "2,6.25,-7;20,1,1.5", 1.0);
    check(&desk, "less x y", "1,0,0;1,0,1", 0.0);
    check(&desk, "matmul x matrix", "-0.5,23.5;12.25,-2.5", 1.0);
    check(&desk, "divide x row --second-range 1..4", "1,-1.25,1.75;4,2,0.125", 2.0);
    check(&desk, "multiply column x", "2,-5,14;-4,-4,-0.5", 1.0);
    check(&desk, "subtract one x", "2,5.5,-4;-1,-1,2.5", 0.0);
    assert_eq!(desk.ok("eval add x x --columns 1 --second-columns 3"), "8\n4.5\n");
}

#[test]
fn arrays_lose_or_change_their_last_axis() {
    let desk = Desk::new();
    let values: Vec<_> = (0..12).map(f64::from).collect();
    desk.write("x", npy("2,2,3,", &values));
    desk.write("v", npy("3,", &[1.0, 0.0, 2.0]));
    desk.write("w", npy("2,1,1,", &[0.0, 6.0]));
    desk.write("m", npy("3,1,", &[1.0, 0.0, 0.0]));
    for name in ["x", "v", "w", "m"] {
        desk.ok(&format!("share {name} -o {name} --range 0..16 --frac 0"));
    }
    for (call, shape, results) in [
        ("sum x", "2,2,", &[3.0, 12.0, 21.0, 30.0][..]),
        ("sum v", "", &[3.0]),
        ("matmul x v", "2,2,", &[4.0, 13.0, 22.0, 31.0]),
        ("matmul x m", "2,2,1,", &[0.0, 3.0, 6.0, 9.0]),
        ("subtract x w", "2,2,3,", &values[..6].repeat(2)),
    ] {
        both_ways(&desk, call);
        desk.ok(&format!("eval {call} --frac 0 -o y.npy"));
        desk.ok("reveal result0 result1 -o z.npy");
        assert_eq!(
            [desk.bytes("y.npy"), desk.bytes("z.npy")],
            [(); 2].map(|()| npy(shape, results)),
            "{call}"
        );
    }
}

#[test]
fn operands_that_cannot_work_are_refused_by_name() {
    let desk = desk_with(&[("x", "1,2\n3,7654321\n"), ("wide", "1,2,3\n")], "");
    desk.ok("share x -o short --bits 36");
    let run = "-o y --plaintext --listen 127.0.0.1:0";
    for (command, code, cause) in [
        ("eval add x", 2, "add needs a second file"),
        ("eval relu x x", 2, "relu takes one file"),
        ("eval clamp x", 2, "clamp needs --to"),
        ("eval clamp x --to 3", 2, "--to is not of the form"),
        ("eval add x wide", 3, "the shapes 2 x 2 and 1 x 3 do not go together"),
        ("eval matmul x wide", 3, "a row for each column"),
        ("eval multiply x x", 2, "use more --bits"),
        (&format!("run sum x.0.shares {run}"), 2, "declare a narrower range"),
        (&format!("run add x.0.shares x.1.shares {run}"), 3, "the second is of party 1"),
        (&format!("run add x.0.shares short.0.shares {run}"), 3, "36 bits"),
    ] {
        let ended = desk.run(command);
        assert!(!ended.stderr.contains("7654321") && !ended.stderr.contains("listening"));
        ended.failed(code, cause);
    }

    desk.ok("share x -o again");
    let less = |party: usize, second: &str| {
        format!("run less x.{party}.shares {second}.{party}.shares -o y{party} --plaintext")
    };
    for ended in desk.pair(&less(0, "x"), &less(1, "again")) {
        ended.failed(4, "different sharings");
    }
}
