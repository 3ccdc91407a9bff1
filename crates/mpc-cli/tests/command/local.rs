//! The commands that need no peer.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::desk::{Desk, Running, npy, numbers};

#[test]
fn eval_gives_every_function_with_its_cost_and_error() {
    let desk = Desk::new();
    desk.write("x.csv", "a;b\n0,5;2\n3;1,25\n");
    for (function, second) in [
        ("exp-neg", 0.13534),
        ("exp-neg --profile paper", 0.13534),
        ("exp", 7.38906),
        ("exp --base 10", 100.0),
        ("sin", 0.90930),
        ("cos --bits 21 --range -4..4", -0.41615),
        ("div --divisor 8", 0.25),
        ("trunc --shift 2", 0.5),
        ("softmax", 0.81757),
        ("sigmoid", 0.88080),
        ("tanh", 0.96403),
        ("gelu", 1.95450),
        ("silu", 1.76159),
        ("erf", 0.99532),
        ("softplus", 2.12693),
        ("relu --threads 2", 2.0),
        ("abs", 2.0),
        ("recip", 0.5),
        ("sqrt", 2f64.sqrt()),
        ("rsqrt", 0.5f64.sqrt()),
        ("log", 2f64.ln()),
        ("layernorm --epsilon 0.4375", 0.75),
    ] {
        let ended = desk.run(&format!("eval {function} x.csv"));
        assert!(
            ["line 1 is taken as a header", "4 values", "bytes", "round trips", "seconds", "ULP"]
                .iter()
                .all(|part| ended.stderr.contains(part)),
            "{}",
            ended.stderr
        );
        let table = ended.succeeded();
        assert_eq!((table.lines().count(), numbers(&table).len()), (2, 4));
        assert!((numbers(&table)[1] - second).abs() < 2.0 / 4096.0, "{function}: {table}");
    }
}

#[test]
fn all_64_bits_go_in_from_a_pipe_and_come_out() {
    let desk = Desk::new();
    let mut running = Running::new(
        desk.command("eval div - --divisor 1 --bits 64 --frac 1").stdin(Stdio::piped()),
    );
    running
        .child
        .stdin
        .take()
        .unwrap()
        .write_all(b"4611686018427387903.5\n-4.611686018427387904e18\n")
        .unwrap();
    assert_eq!(running.wait().succeeded(), "4611686018427387903.5\n-4611686018427387904\n");
}

#[test]
fn arrays_go_out_and_in() {
    let desk = Desk::new();
    desk.write("x.csv", "1,-2,3\n4,5.5,-6\n");
    desk.ok("eval relu x.csv -o y.npy");
    desk.ok("share y.npy -o y --columns 2-3");
    desk.ok("reveal y.1.shares y.0.shares -o z.npy");
    assert_eq!(desk.ok("eval abs z.npy"), "0,3\n5.5,0\n");
}

#[test]
fn version_1_share_files_still_read() {
    let desk = Desk::new();
    desk.write("0", include_str!("../fixtures/v1.0.shares"));
    desk.write("1", include_str!("../fixtures/v1.1.shares"));
    assert_eq!(desk.ok("reveal 0 1"), "0,-1.5,1000\n10.070068359375,-0.000244140625,-1000\n");

    desk.write("0", "# mpc2-shares v1 party=0 bits=8 frac=1\n200,1");
    desk.write("1", "# mpc2-shares v1 frac=1 bits=8 party=1\r\n59,254\r\n");
    assert_eq!(desk.ok("reveal 0 1"), "1.5,-0.5\n");
}

#[test]
fn bad_usage_and_bad_input_have_their_own_codes_and_change_no_file() {
    let desk = Desk::new();
    desk.write("x.csv", "1,2\n3,-4\n");
    desk.write("bad.csv", "1,2\n3,secret\n");
    for command in
        ["share x.csv -o x", "share x.csv -o other", "share x.csv -o narrow --bits 20", "keygen a"]
    {
        desk.ok(command);
    }
    desk.write("lone.crt", "");
    let state =
        || desk.files().into_iter().map(|name| (desk.read(&name), name)).collect::<Vec<_>>();
    let (before, run) = (state(), "run relu x.0.shares --listen 127.0.0.1:0");
    for (command, code, cause) in [
        ("eval cube x.csv", 2, "possible values"),
        ("eval div x.csv", 2, "--divisor"),
        ("eval div x.csv --divisor 0", 2, "the divisor is 0"),
        ("eval sin x.csv --shift 1", 2, "--shift is for trunc"),
        ("eval sin x.csv --frac 37", 2, "fraction bits"),
        ("eval sin x.csv --range 5", 2, "LO..HI"),
        ("eval sin x.csv --timeout nan", 2, "seconds"),
        ("eval exp x.csv --range 0..100", 2, "takes a --range within"),
        ("eval sin x.csv -o x.csv", 2, "an input"),
        ("eval log x.csv", 3, "x.csv: line 2, column 2: the value is outside the range"),
        ("eval sin missing.csv", 3, "missing.csv: cannot be read"),
        ("share bad.csv -o x", 3, "line 2, column 2"),
        ("share x.csv -o nowhere/x", 2, "cannot write"),
        ("reveal x.0.shares x.0.shares", 3, "both are the shares of party 0"),
        ("reveal x.0.shares other.1.shares", 3, "different sharing"),
        ("reveal x.0.shares narrow.1.shares", 3, "20 bits"),
        ("reveal x.0.shares x.csv", 3, "not a share file"),
        ("keygen a", 2, "a.key exists already"),
        ("keygen lone", 2, "lone.crt exists already"),
        (&format!("{run} -o y"), 2, "--plaintext"),
        (&format!("{run} -o nowhere/y --plaintext"), 2, "cannot write nowhere/y"),
        (&format!("{run} -o . --plaintext"), 2, "not a regular file"),
        (&format!("{run} -o y --key a.crt --peer a.crt"), 3, "a.crt: it holds no private key"),
        (&format!("{run} -o y --key a.key --peer a.crt"), 3, "this side's own"),
        ("run sqrt x.0.shares -o y --plaintext --listen 127.0.0.1:0", 2, "non-negative"),
        ("run sin x.0.shares -o y --plaintext --connect 127.0.0.1", 2, "cannot use the address"),
    ] {
        let ended = desk.run(command);
        assert!(!ended.stderr.contains("secret") && !ended.stderr.contains("listening"));
        ended.failed(code, cause);
    }
    assert_eq!(state(), before);
}

#[cfg(unix)]
#[test]
fn keys_and_shares_are_for_their_owner_only() {
    use std::os::unix::fs::PermissionsExt;

    let desk = Desk::new();
    desk.write("x.csv", "1\n");
    desk.write("x.1.shares", "an earlier file that anyone could read");
    desk.ok("share x.csv -o x");
    desk.ok("keygen a");
    for name in ["x.0.shares", "x.1.shares", "a.key"] {
        assert_eq!(
            desk.path(name).metadata().unwrap().permissions().mode() & 0o777,
            0o600,
            "{name}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_told_and_leaves_no_file() {
    let desk = Desk::new();
    desk.write("x.npy", npy("16777216,", &vec![0.0; 1 << 24]));
    let script = "ulimit -v 150000; exec \"$0\" eval relu x.npy -o y";
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_mpc2")]).current_dir(desk.path(""));
    Running::new(command.stderr(Stdio::piped())).wait().failed(1, "memory");
    assert_eq!(desk.files(), ["x.npy"]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    desk.write("x.csv", "0.1234\n".repeat(100_000));
    desk.ok("share x.csv -o x");
    let mut running = desk.start("reveal x.0.shares x.1.shares");
    running.child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    running.wait().succeeded();
}

#[cfg(unix)]
#[test]
fn the_readme_s_commands_print_what_it_shows() {
    let block = include_str!("../../README.md").split("```").nth(1).unwrap();
    let (commands, shown): (Vec<_>, Vec<_>) =
        block.lines().skip(1).partition(|line| line.starts_with('$'));
    let script = commands.join("\n").replace("$ mpc2", "\"$0\"").replace("$ ", "");
    let desk = Desk::new();
    let output = Command::new("sh")
        .args(["-ec", &script, env!("CARGO_BIN_EXE_mpc2")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), shown.join("\n") + "\n");
}
