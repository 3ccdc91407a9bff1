//! `serve` and its clients.

use std::net::TcpStream;
use std::sync::mpsc;
use std::time::Duration;

use crate::desk::{Desk, Ended, Running};
use crate::files::{self, LINEAR, Y, assert_table};
use crate::proxy::{self, Harm};

/// An offset in the client's traffic by which its query has begun to run.
const UNDER_WAY: usize = 200;

const PATIENCE: Duration = Duration::from_secs(100);

fn serve(desk: &Desk, flags: &str) -> (Running, String) {
    desk.listen(&format!("serve {LINEAR} --plaintext {flags}"))
}

fn ask(desk: &Desk, address: &str) -> Running {
    desk.start(&format!("infer --connect {address} --plaintext --input x.csv"))
}

fn signal(server: &Running, name: &str) {
    let command = format!("kill -s {name} {}", server.child.id());
    assert!(std::process::Command::new("sh").args(["-c", &command]).status().unwrap().success());
}

fn stop(server: Running) -> Ended {
    signal(&server, "TERM");
    let ended = server.wait();
    assert_eq!(ended.code, Some(0), "{}", ended.stderr);
    ended
}

/// A client that is held up in the middle of its query, until the sender is dropped.
fn held_client(desk: &Desk, address: &str) -> (Running, mpsc::Sender<()>) {
    let ((reached, arrival), (release, released)) = (mpsc::channel(), mpsc::channel());
    let hold = move || {
        reached.send(()).unwrap();
        let _ = released.recv_timeout(PATIENCE);
    };
    let (relay, _) = proxy::start(address, 0, UNDER_WAY, Harm::Call(Box::new(hold)));
    let client = ask(desk, &relay);
    arrival.recv_timeout(PATIENCE).unwrap();
    (client, release)
}

#[test]
fn pinned_clients_are_served_with_their_own_shapes_and_nothing_secret_is_logged() {
    let desk = files::desk();
    for name in ["alice", "bob", "carol", "mallory"] {
        desk.ok(&format!("keygen {name}"));
    }
    desk.write("one.csv", "0.5,-1.5,-2\n");
    desk.write("far.csv", "1,2,8.125\n");
    let (server, address) =
        desk.listen(&format!("serve {LINEAR} --key alice.key --peer bob.crt carol.crt"));
    let ask = |who: &str, file: &str| {
        desk.start(&format!(
            "infer --connect {address} --key {who}.key --peer alice.crt --input {file}"
        ))
    };
    ask("mallory", "x.csv").wait().failed(4, "certificate");
    ask("bob", "far.csv").wait().failed(3, "outside");
    let clients = [ask("bob", "x.csv"), ask("carol", "one.csv")];
    let [bob, carol] = clients.map(|client| client.wait().succeeded());
    assert_table(&bob, &Y);
    assert_table(&carol, &Y[2..]);

    let log = stop(server).stderr;
    assert!(log.contains(": 4 values, ") && log.contains(": 2 values, "), "{log}");
    let untimed = log.lines().map(|line| line.split("round trips").next().unwrap());
    let untimed: String = untimed.collect();
    assert!(
        ["8.125", "2.125", "-1.5", "-1.25"].iter().all(|value| !untimed.contains(value)),
        "{log}"
    );
}

#[test]
fn clients_that_stall_break_off_or_say_nothing_do_not_hurt_the_others() {
    let desk = files::desk();
    let (server, address) = serve(&desk, "--clients 2");
    let (held, release) = held_client(&desk, &address);
    let silent: Vec<_> = (0..140).map(|_| TcpStream::connect(&address).unwrap()).collect();
    let (relay, _) = proxy::start(&address, 0, UNDER_WAY, Harm::Cut);
    ask(&desk, &relay).wait().failed(4, "closed");
    assert_table(&ask(&desk, &address).wait().succeeded(), &Y);

    drop((release, silent));
    assert_table(&held.wait().succeeded(), &Y);
    stop(server);
}

#[test]
fn a_client_beyond_the_limit_waits_until_a_stalled_one_is_dropped() {
    let desk = files::desk();
    let (server, address) = serve(&desk, "--clients 1 --timeout 6");
    let (_held, _release) = held_client(&desk, &address);
    let ended = ask(&desk, &address).wait();
    assert!(ended.stderr.contains("the server is busy"), "{}", ended.stderr);
    assert_table(&ended.succeeded(), &Y);
    assert!(stop(server).stderr.contains("timed out"));
}

#[test]
fn a_signal_lets_a_query_finish_but_only_within_the_grace() {
    let desk = files::desk();
    let (server, address) = serve(&desk, "--grace 90");
    let (held, release) = held_client(&desk, &address);
    signal(&server, "INT");
    drop(release);
    assert_table(&held.wait().succeeded(), &Y);
    server.wait().succeeded();

    let (server, address) = serve(&desk, "--grace 0");
    let (held, release) = held_client(&desk, &address);
    stop(server);
    drop(release);
    held.wait().failed(4, "closed");
}

#[test]
fn shapes_beyond_the_servers_limit_and_plans_beyond_the_clients_are_refused() {
    let desk = files::desk();
    let (server, address) = serve(&desk, "--max-values 9");
    desk.write("many.csv", "1,2,3\n".repeat(4));
    let infer = format!("infer --connect {address} --plaintext --input");
    desk.run(&format!("{infer} many.csv")).failed(4, "the server refuses");
    desk.run(&format!("{infer} x.csv --max-values 5")).failed(4, "--max-values");
    desk.run(&format!("{infer} z=x.csv")).failed(3, "no input \"z\"");
    desk.run(&format!("{infer} x.csv --link slow")).failed(4, "link");
    assert_table(&desk.ok(&format!("{infer} x.csv")), &Y);
    stop(server);
}

#[test]
fn a_server_can_fix_the_shapes_and_a_client_the_plan() {
    let desk = files::desk();
    let (server, address) = serve(&desk, "--shape 2x3");
    desk.write("one.csv", "1,2,3\n");
    let infer = format!("infer --connect {address} --plaintext --input");
    desk.run(&format!("{infer} one.csv")).failed(4, "only the shape [2, 3]");

    let digest = |flags: &str| {
        let plan = desk.ok(&format!("plan {LINEAR} --shape 2x3 --output y {flags}"));
        plan.split_whitespace().last().unwrap().to_owned()
    };
    desk.run(&format!("{infer} x.csv --digest {}", digest("--frac 13"))).failed(4, "--digest");
    assert_table(&desk.ok(&format!("{infer} x.csv --digest {}", digest(""))), &Y);
    stop(server);
}
