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

#[test]
fn functions_take_their_parameters() {
    let desk = desk_with(&[("x", "0.25,4\n"), ("signed", "-3,4\n")], "--range -4..4");
    check(&desk, "pow x --exponent 1.5 --range 0..4", "0.125,8", 1.0);
    check(&desk, "pow x --exponent -0.3 --range 0.25..4", "1.515717,0.659754", 1.0);
    check(&desk, "pow signed --exponent 3", "-27,64", 1.0);
    check(&desk, "leaky-relu signed", "-0.03,4", 1.0);
    check(&desk, "leaky-relu signed --slope 0.2", "-0.6,4", 1.0);
    check(&desk, "rmsnorm signed", "-0.848528,1.131371", 2.0);
    check(&desk, "rms-norm signed --epsilon 1", "-0.816497,1.088662", 2.0);
}

#[test]
fn log_softmax_keeps_what_softmax_would_round_away() {
    let desk = desk_with(&[("x", "0,3,17\n")], "--range -20..20");
    check(&desk, "log-softmax x", "-17.000001,-14.000001,-0.000001", 1.0);
    check(&desk, "logsumexp x", "17.000001", 1.0);
}

#[test]
fn a_divisor_may_have_either_sign() {
    let desk = desk_with(&[("y", "-5\n8\n"), ("x", "10000\n-2\n"), ("zero", "0\n2\n")], "");
    check(&desk, "recip y", "-0.2;0.125", 1.0);
    check(&desk, "divide x y", "-2000;-0.25", 2.0);
    check(&desk, "recip zero --range -2..2", "0;0.5", 1.0);
    assert!(desk.run("eval recip zero --range -2..2").stderr.contains("dividing by 0 gives 0"));

    desk.write("tiny", "-1\n0.000002\n");
    desk.run("eval recip zero").failed(3, "zero: line 1, column 1: the value is 0");
    desk.run("eval divide x zero").failed(3, "zero: line 1, column 1: the value is 0");
    desk.run("eval recip tiny --frac 20").failed(3, "so near 0");
}

#[test]
fn results_may_be_beyond_2_to_the_37_ulp() {
    let desk = Desk::new();
    // e^21 and e^5.5, less a whole number so that a double keeps the last places.
    for (x, frac, whole, rest) in
        [("21", 12, "1318815734", 0.483_214_697), ("5.5", 32, "244", 0.691_932_264_220_388)]
    {
        desk.write("x", x);
        let result = desk.ok(&format!("eval exp x --bits 64 --frac {frac}"));
        let fraction = numbers(result.strip_prefix(whole).expect(&result))[0];
        assert!((fraction - rest).abs() < 0.5f64.powi(frac), "{result}");
    }
}

const MASKED: &str = "1,-inf,1,-1e9\n-3.4e38,2,-Infinity,-1e9\n-inf,-1e9,-3.4028235e+38,-inf\n";

#[test]
fn a_mask_gives_exactly_zero() {
    for (sharing, narrowing) in
        [("--range -4..4", ""), ("", " --range 1..4"), ("--bits 64 --masks", " --range 0..4")]
    {
        let desk = desk_with(&[("x", MASKED)], sharing);
        for table in both_ways(&desk, &format!("softmax x{narrowing}")) {
            let truths = numbers("0.5,0,0.5,0\n0,1,0,0\n0,0,0,0");
            assert_eq!(numbers(&table).len(), truths.len());
            for (result, truth) in numbers(&table).into_iter().zip(truths) {
                assert!(
                    result == truth || truth > 0.0 && (result - truth).abs() < 2.0 * ULP,
                    "{table}"
                );
            }
        }
        let logarithms = "-0.693147,-inf,-0.693147,-inf;-inf,0,-inf,-inf;0,0,0,0";
        check(&desk, &format!("log-softmax x{narrowing}"), logarithms, 1.0);
        check(&desk, &format!("logsumexp x{narrowing}"), "1.693147;2;0", 1.0);
    }
}

#[test]
fn share_files_do_not_tell_where_the_masks_are() {
    let first = "-inf,1\n".repeat(500);
    let desk = desk_with(
        &[("x", &first), ("y", &"1,2\n".repeat(500))],
        "--range 0..4 --masks --bits 8 --frac 0",
    );
    for party in [0, 1] {
        let [x, y] = ["x", "y"].map(|name| desk.read(&format!("{name}.{party}.shares")));
        let facts = |file: &str| {
            let words = file.lines().next().unwrap().split(' ');
            words.filter(|word| !word.starts_with("id=")).collect::<String>()
        };
        assert_eq!(facts(&x), facts(&y));
        let of_masks: std::collections::HashSet<_> =
            x.lines().skip(1).map(|row| numbers(row)[0] as u8).collect();
        assert!(of_masks.len() > 150);
    }
    assert_eq!(desk.ok("reveal x.0.shares x.1.shares"), first);
    desk.run("run relu x.0.shares -o z --plaintext --listen 127.0.0.1:0").failed(3, "hold masks");
    desk.run("eval relu x").failed(3, "the value is infinite");
}

#[test]
fn a_mask_is_never_taken_for_a_number_nor_a_number_for_a_mask() {
    let desk = Desk::new();
    desk.write("least", "-128,-inf\n");
    desk.run("share least -o x --bits 8 --frac 0").failed(3, "both masks and the least value");
    desk.write("large", "-2e9,1\n");
    desk.ok("share large -o x --bits 64");
    assert_eq!(desk.ok("reveal x.0.shares x.1.shares"), "-2000000000,1\n");

    let mut values = vec![0.0; (1 << 20) + 1];
    values[1 << 20] = f64::NEG_INFINITY;
    desk.write("late", npy("1048577,", &values));
    desk.run("share late -o x --bits 4 --frac 0").failed(3, "give --masks");
}
