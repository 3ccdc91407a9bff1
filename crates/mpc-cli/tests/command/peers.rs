//! `mpc2 run` between two processes, and every way in which that can fail.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use crate::desk::{Desk, Ended, numbers};
use crate::proxy::{self, Harm};

const TLS: [&str; 2] = ["--key alice.key --peer bob.crt", "--key bob.key --peer alice.crt"];
const PLAINTEXT: [&str; 2] = ["--plaintext"; 2];

const GREETING_BYTES: usize = 7;

/// For the cases that end only when the time is up. It leaves room for many at once on a busy machine.
const BRIEF: &str = "--timeout 10";

/// A folder with keys, a sharing `x`, and the outputs `y0` and `y1` of an earlier run.
fn prepared() -> Desk {
    let desk = Desk::new();
    desk.write("x.csv", "0.5,2\n3,1.25\n".repeat(25));
    for command in ["keygen alice", "keygen bob", "keygen carol", "share x.csv -o x --range 0..8"] {
        desk.ok(command);
    }
    desk.write("y0", "earlier");
    desk.write("y1", "earlier");
    desk
}

fn run(party: usize, flags: &str) -> String {
    format!("run exp-neg x.{party}.shares -o y{party} {flags}")
}

/// Runs each case at once in a folder of its own, and checks that it left every file as it was.
fn in_failing_runs<T: Send>(cases: impl IntoIterator<Item = T>, check: impl Fn(&Desk, T) + Sync) {
    std::thread::scope(|scope| {
        for case in cases {
            scope.spawn(|| {
                let desk = prepared();
                let before = desk.files();
                check(&desk, case);
                assert_eq!([desk.read("y0"), desk.read("y1")], ["earlier"; 2]);
                assert_eq!(desk.files(), before);
            });
        }
    });
}

fn through_proxy(
    desk: &Desk,
    security: [&str; 2],
    direction: usize,
    offset: usize,
    harm: Harm,
) -> ([Ended; 2], [usize; 2]) {
    let (listener, address) = desk.listen(&run(0, &format!("{} {BRIEF}", security[0])));
    let (address, relay) = proxy::start(&address, direction, offset, harm);
    let connector = desk.start(&run(1, &format!("{} {BRIEF} --connect {address}", security[1])));
    ([listener.wait(), connector.wait()], relay.join().unwrap())
}

/// Directions and offsets, in the handshakes and all over a run up to its last message.
fn offsets(security: [&str; 2], first: &[usize], count: u64) -> Vec<(usize, usize)> {
    let (ends, lengths) = through_proxy(&prepared(), security, 0, usize::MAX, Harm::Cut);
    ends.into_iter().for_each(|ended| drop(ended.succeeded()));
    let scattered =
        (1..=count).map(|seed| (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize);
    let offsets = first.iter().copied().chain(scattered).enumerate();
    offsets.map(|(number, offset)| (number % 2, offset % (lengths[number % 2] - 100))).collect()
}

#[test]
fn one_run_feeds_the_next_while_strangers_knock() {
    let desk = prepared();
    let (listener, address) = desk.listen(&run(1, TLS[1]));
    let _silent = TcpStream::connect(&address).unwrap();
    TcpStream::connect(&address).unwrap().write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    desk.run(&run(0, &format!("--key carol.key --peer bob.crt --connect {address}")))
        .failed(4, "refused this side's certificate");
    desk.ok(&run(0, &format!("{} --connect {address}", TLS[0])));
    listener.wait().succeeded();

    desk.both(|party| format!("run sqrt y{party} -o z{party} --link fast"));
    let results = numbers(&desk.ok("reveal z0 z1"));
    assert_eq!(results.len(), 100);
    for (x, result) in numbers(&desk.read("x.csv")).into_iter().zip(results) {
        assert!((result - (-x / 2.0).exp()).abs() < 4.0 / 4096.0);
    }
    desk.run("reveal y0 z1").failed(3, "different sharings");
}

#[test]
fn a_key_may_have_a_file_of_its_own() {
    let desk = prepared();
    desk.write("bare.key", desk.read("alice.key").split("-----BEGIN CERT").next().unwrap());
    let alone = run(0, "--key bare.key --peer bob.crt");
    desk.run(&format!("{alone} --listen 127.0.0.1:0")).failed(3, "--cert");
    desk.run(&format!("{alone} --cert carol.crt --listen 127.0.0.1:0")).failed(3, "key");
    let ends = desk.pair(&format!("{alone} --cert alice.crt"), &run(1, TLS[1]));
    ends.into_iter().for_each(|ended| drop(ended.succeeded()));
}

#[test]
fn a_file_of_several_blocks_streams_through() {
    let desk = Desk::new();
    let table: String = (0..750_000).map(|row| format!("{},{},-7\n", row % 11, row % 13)).collect();
    desk.write("x.csv", &table);
    desk.ok("share x.csv -o x --bits 8 --frac 0");
    desk.both(|party| format!("run trunc x.{party}.shares --shift 0 -o y{party}"));
    assert!(desk.ok("reveal y0 y1") == table);
    assert!(
        desk.read("y0")
            .lines()
            .skip(1)
            .zip(desk.read("x.0.shares").lines().skip(1))
            .filter(|(new, old)| new == old)
            .count()
            < 10
    );
}

#[test]
fn parties_that_differ_both_say_in_what() {
    let cases = [
        ("sin x.1.shares", "", "function="),
        ("div x.1.shares --divisor 4", "", "divisor="),
        ("div x.1.shares --divisor 3 --profile paper", "", "profile="),
        ("div x.1.shares --divisor 3 --link slow", "", "link=slow"),
        ("div x.1.shares --divisor 3 --range 0..4", "", "range="),
        ("div x.0.shares --divisor 3", "", "the same role"),
        ("div other.1.shares --divisor 3", "--range 0..8 --skip 1", "length="),
        ("div other.1.shares --divisor 3", "--range 0..8 --bits 32", "bits="),
        ("div other.1.shares --divisor 3", "--range 0..8 --frac 8", "frac="),
        ("div other.1.shares --divisor 3", "--range 0..8", "different sharings"),
    ];
    in_failing_runs(cases, |desk, (other, sharing, cause)| {
        desk.ok(&format!("share x.csv -o other {sharing}"));
        let first = format!("run div x.0.shares --divisor 3 -o y0 {}", TLS[0]);
        desk.pair(&first, &format!("run {other} -o y1 {}", TLS[1]))
            .into_iter()
            .for_each(|ended| ended.failed(4, cause));
        ["other.0.shares", "other.1.shares"]
            .into_iter()
            .try_for_each(|name| std::fs::remove_file(desk.path(name)))
            .unwrap();
    });
}

#[test]
fn wrong_security_settings_are_named_on_both_sides() {
    let cases = [
        ([TLS[0], "--plaintext"], ["the peer uses plaintext", "the peer uses TLS"]),
        (["--plaintext", TLS[1]], ["the peer uses TLS", "the peer uses plaintext"]),
        (
            ["--key alice.key --peer carol.crt", TLS[1]],
            ["certificate is not the one", "refused this side's certificate"],
        ),
        (
            [TLS[0], "--key bob.key --peer carol.crt"],
            ["refused this side's certificate", "certificate is not the one"],
        ),
    ];
    in_failing_runs(cases, |desk, (flags, causes)| {
        let [first, second] = [0, 1].map(|party| run(party, &format!("{} {BRIEF}", flags[party])));
        desk.pair(&first, &second)
            .into_iter()
            .zip(causes)
            .for_each(|(ended, cause)| ended.failed(4, cause));
    });
}

#[test]
fn a_peer_that_never_comes_or_is_no_peer_is_named() {
    let hello = [b'm', b'p', b'c', b'2', 2, mpc_funcs::net::PROTOCOL_VERSION as u8, 0];
    let cases = [
        (b"mpc2\x02\x63\x00".to_vec(), "protocol version 99"),
        (b"mpc2\x02\x01\x00".to_vec(), "the peer must upgrade"),
        (b"220 mail ready\r\n".to_vec(), "does not speak the mpc2 protocol"),
        ([&hello[..], &[0xff; 12]].concat(), "beyond the limit"),
        ([&hello[..], &[3, 0, 0, 0], &[0; 11]].concat(), "malformed"),
        (hello.to_vec(), "silent"),
    ];
    in_failing_runs(cases.into_iter().map(Some).chain([None]), |desk, case| {
        let flags = format!("--plaintext {BRIEF}");
        let impostor = TcpListener::bind("127.0.0.1:0").unwrap();
        let connecting = run(1, &format!("{flags} --connect {}", impostor.local_addr().unwrap()));
        let Some((bytes, cause)) = case else {
            // The port stays ours through a connection that nobody accepts.
            let (listener, holder) = (
                desk.listen(&run(0, &flags)).0,
                TcpStream::connect(impostor.local_addr().unwrap()).unwrap(),
            );
            desk.run(&run(1, &format!("{flags} --connect {}", holder.local_addr().unwrap())))
                .failed(4, "trying to reach the peer");
            return listener.wait().failed(4, "waiting for the peer to connect");
        };
        let (running, mut stream) = (desk.start(&connecting), impostor.accept().unwrap().0);
        stream.write_all(&bytes).unwrap();
        running.wait().failed(4, cause);
    });
}

#[test]
fn a_killed_peer_is_noticed_and_leaves_no_file() {
    in_failing_runs([200, 9000], |desk, offset| {
        let (listener, address) = desk.listen(&run(0, "--plaintext"));
        let (address, relay) =
            proxy::start(&address, 1, offset, Harm::Call(Box::new(|| drop(listener))));
        desk.run(&run(1, &format!("--plaintext --connect {address}")))
            .failed(4, "closed the connection");
        relay.join().unwrap();
    });
}

#[test]
fn a_stalled_peer_times_out() {
    in_failing_runs([0, 1], |desk, direction| {
        let [first, second] = through_proxy(desk, TLS, direction, 6000, Harm::Stall).0;
        let [waiting, other] = if direction == 0 { [first, second] } else { [second, first] };
        // Whichever gives up first closes the connection on the other.
        assert!(waiting.stderr.contains("silent") || other.stderr.contains("silent"));
        [waiting, other]
            .into_iter()
            .for_each(|ended| ended.failed(4, "the peer was silent|closed the connection"));
    });
}

#[test]
fn a_stream_cut_anywhere_ends_both_sides() {
    for security in [PLAINTEXT, TLS] {
        in_failing_runs(
            offsets(security, &[0, 0, 3, 6, 7, 9, 40, 150, 400], 15),
            |desk, (direction, offset)| {
                let [listener, connector] =
                    through_proxy(desk, security, direction, offset, Harm::Cut).0;
                listener.failed(4, "closed the connection");
                // Until the peer has greeted, it could be a forwarder that closes, so it is tried again.
                let causes = match (direction, offset) {
                    (1, ..GREETING_BYTES) => "trying to reach the peer",
                    (0, ..GREETING_BYTES) => "trying to reach the peer|closed the connection",
                    _ => "closed the connection",
                };
                connector.failed(4, causes);
            },
        );
    }
}

#[test]
fn a_flipped_byte_under_tls_is_noticed() {
    in_failing_runs(offsets(TLS, &[100, 100], 10), |desk, (direction, offset)| {
        let (ends, _) = through_proxy(desk, TLS, direction, offset, Harm::Flip);
        assert!(
            ends[direction].stderr.contains("TLS failed"),
            "{offset}: {}",
            ends[direction].stderr
        );
        ends.into_iter().for_each(|ended| ended.failed(4, "TLS failed|closed the connection"));
    });
}
