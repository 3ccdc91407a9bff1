//! The released exit codes, each for the causes that it had.

use crate::desk::{Desk, Running};

const WAITING: &str = "-o y --listen 127.0.0.1:0 --timeout 0.05";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("x.csv", "-1,2\n");
    desk.write("ragged.csv", "1,2\n3,4,5\n6,7\n");
    desk.ok("share x.csv -o x");
    desk.ok("share x.csv -o other");
    desk.ok("keygen alice");
    desk
}

#[track_caller]
fn all_end_with(code: i32, commands: &[&str]) {
    let desk = desk();
    for command in commands {
        let ended = desk.run(&command.replace("WAITING", WAITING));
        assert_eq!((ended.code, &*ended.stdout), (Some(code), ""), "{command}: {}", ended.stderr);
    }
}

#[test]
fn a_reader_that_has_gone_is_0() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let desk = desk();
    Running::new(desk.command("reveal x.0.shares x.1.shares").stdout(writer)).wait().succeeded();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_1() {
    let desk = desk();
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let ended = Running::new(desk.command("reveal x.0.shares x.1.shares").stdout(full)).wait();
    assert_eq!(ended.code, Some(1), "{}", ended.stderr);
}

#[test]
fn bad_usage_is_2() {
    all_end_with(
        2,
        &[
            "",
            "no-such-command",
            "eval no-such-function x.csv",
            "eval relu x.csv --no-such-flag",
            "eval div x.csv",
            "eval relu x.csv --bits 65",
            "eval relu x.csv --range 2..1",
            "eval relu x.csv -o no/such/folder",
            "eval relu x.csv -o x.csv",
            "share x.csv",
            "keygen alice",
            "run relu x.0.shares WAITING",
            "run relu x.0.shares -o y --plaintext",
        ],
    );
}

#[test]
fn bad_input_is_3() {
    all_end_with(
        3,
        &[
            "eval relu missing.csv",
            "eval relu ragged.csv",
            "eval sqrt x.csv",
            "share x.csv -o y --range 0..1",
            "reveal x.csv x.1.shares",
            "reveal x.0.shares x.0.shares",
            "reveal x.0.shares other.1.shares",
            "run relu x.csv WAITING --plaintext",
            "run relu x.0.shares WAITING --key x.csv --peer alice.crt",
            "run relu x.0.shares WAITING --key alice.key --peer x.csv",
        ],
    );
}

#[test]
fn a_peer_that_never_comes_or_disagrees_is_4() {
    all_end_with(4, &["run relu x.0.shares WAITING --plaintext"]);
    let desk = desk();
    for peer in ["sin x.1.shares", "relu x.0.shares", "relu other.1.shares"] {
        let connecting = format!("run {peer} -o y1 --plaintext");
        let ends = desk.pair("run relu x.0.shares -o y0 --plaintext", &connecting);
        assert_eq!(ends.map(|ended| ended.code), [Some(4); 2], "{peer}");
    }
}
