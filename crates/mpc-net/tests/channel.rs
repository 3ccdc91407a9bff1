//! Channels over memory and TCP, with honest peers and with others.

use std::time::Duration;

use mpc_net::{Bytes, Channel, End, Error, Listener, Options, PROTOCOL_VERSION};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};

const HELLO: &[u8] = &hello(PROTOCOL_VERSION, false);

const fn hello(version: u32, tls: bool) -> [u8; 7] {
    [b'm', b'p', b'c', b'2', 2, version as u8, tls as u8]
}

async fn over_tcp(server: &Options, client: &Options) -> [Result<Channel, Error>; 2] {
    let listener = Listener::bind("127.0.0.1:0", server).await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    tokio::join!(listener.accept(), Channel::connect(&address, client)).into()
}

/// A channel whose peer has sent `bytes`, and that peer's end.
async fn hearing(bytes: &[u8], options: &Options) -> (Result<Channel, Error>, DuplexStream) {
    let (ours, mut theirs) = tokio::io::duplex(1 << 16);
    theirs.write_all(bytes).await.unwrap();
    (Channel::over(ours, End::Server, options).await, theirs)
}

fn frame(len: u32, tag: u32, payload: &[u8]) -> Vec<u8> {
    [[len, tag, 2].map(u32::to_le_bytes).as_flattened(), payload].concat()
}

#[tokio::test]
async fn both_sides_send_a_gibibyte_before_either_receives() {
    let piece = Bytes::from((0..1 << 22).map(|index: u32| (index % 251) as u8).collect::<Vec<_>>());
    let flood = async |mut channel: Channel| {
        for tag in 0..256 {
            channel.send(tag, piece.clone()).await.unwrap();
        }
        for tag in 0..256 {
            assert!(channel.recv(tag).await.unwrap() == piece);
        }
        channel.stats()
    };
    let [left, right] = over_tcp(&Options::default(), &Options::default()).await;
    let (left, right) = tokio::join!(flood(left.unwrap()), flood(right.unwrap()));
    assert_eq!((left.sent, left.flights), (7 + (1 << 30) + 256 * 12, 2));
    assert_eq!(left, right);
}

#[tokio::test]
async fn flights_count_only_messages_that_wait_for_each_other() {
    let (mut left, mut right) = Channel::pair();
    for _ in 0..3 {
        left.send(1, Vec::new()).await.unwrap();
        left.send(1, Vec::new()).await.unwrap();
        right.recv(1).await.and(right.recv(1).await).unwrap();
        right.send(2, vec![9]).await.unwrap();
        left.recv(2).await.unwrap();
    }
    assert_eq!((left.stats().flights, left.stats().bytes()), (6, 9 * 12 + 3));
    left.send(5, Vec::new()).await.unwrap();
    assert!(matches!(right.recv(6).await, Err(Error::UnexpectedTag { expected: 6, found: 5, .. })));
}

#[tokio::test]
async fn the_connecting_side_may_start_first() {
    let options = Options::default();
    let address =
        Listener::bind("127.0.0.1:0", &options).await.unwrap().local_addr().unwrap().to_string();
    let late = async {
        sleep(Duration::from_millis(100)).await;
        Channel::listen(&address, &options).await
    };
    let (client, _) = tokio::try_join!(Channel::connect(&address, &options), late).unwrap();
    assert_eq!(client.stats().flights, 1);
}

/// Passes the first connection that it can on to `target`. Until `open`, it ends each one instead,
/// by a close or a reset in turn.
async fn forward(port: TcpListener, target: std::net::SocketAddr, open: usize) {
    for number in 0..open {
        let (mut refused, _) = port.accept().await.unwrap();
        if number % 2 == 0 {
            refused.read_exact(&mut [0; HELLO.len()]).await.unwrap();
        } else {
            refused.readable().await.unwrap();
        }
    }
    let (mut near, _) = port.accept().await.unwrap();
    let mut far = TcpStream::connect(target).await.unwrap();
    let _ = tokio::io::copy_bidirectional(&mut near, &mut far).await;
}

#[tokio::test]
async fn either_side_may_start_first_through_a_forwarder() {
    let options = Options::default();
    for refusals in [0, 1, 6] {
        let port = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = port.local_addr().unwrap().to_string();
        let listener = Listener::bind("127.0.0.1:0", &options).await.unwrap();
        let forwarder = forward(port, listener.local_addr().unwrap(), refusals);
        let client = async { Channel::connect(&address, &options).await?.send(1, vec![2]).await };
        let server = async { listener.accept().await?.recv(1).await };
        let ((), sent, received) = tokio::join!(forwarder, client, server);
        assert_eq!(sent.and(received).unwrap(), vec![2]);
    }
}

#[tokio::test]
async fn a_peer_that_never_comes_is_an_error_that_says_what_was_found() {
    let options = Options::default().timeout(Duration::from_millis(500));
    let failure = async |address: std::net::SocketAddr| {
        Channel::connect(&address.to_string(), &options).await.unwrap_err()
    };
    let port = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = port.local_addr().unwrap();
    let refuse_once = async { drop(port.accept().await) };
    let (silence, ()) = tokio::join!(failure(address), refuse_once);
    assert!(matches!(silence, Error::Timeout(_)), "{silence}");

    let unused = TcpSocket::new_v4().unwrap();
    unused.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let refusal = failure(unused.local_addr().unwrap()).await;
    assert!(matches!(refusal, Error::Unreachable(..)), "{refusal}");
}

#[tokio::test(start_paused = true)]
async fn a_send_that_is_tried_again_sends_its_frame_once() {
    let (mut left, mut right) = Channel::pair();
    let (long, soon) = (vec![7; 3 << 20], Duration::from_secs(1));
    for _ in 0..3 {
        assert!(timeout(soon, left.send(1, long.clone())).await.is_err());
    }
    let sender = async {
        // The last try, then an equal frame that is meant as a second one.
        left.send(1, long.clone()).await?;
        left.send(1, long.clone()).await?;
        left.close().await
    };
    let receiver = async {
        let mut tags = Vec::new();
        while let Ok(frame) = right.next_frame().await {
            assert!(frame.payload == long);
            tags.push(frame.tag);
        }
        Ok(tags)
    };
    assert_eq!(tokio::try_join!(sender, receiver).unwrap().1, [1, 1]);
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_send_is_not_lost_nor_taken_for_a_later_one() {
    let (mut left, mut right) = Channel::pair();
    let long = vec![7; 3 << 20];
    assert!(timeout(Duration::from_secs(1), left.send(1, long.clone())).await.is_err());
    left.queue(2, Vec::new()).unwrap();
    let receiver = async { right.recv(1).await.and(right.recv(2).await).and(right.recv(1).await) };
    assert!(tokio::try_join!(left.send(1, long.clone()), receiver).unwrap().1 == long);
}

#[tokio::test(start_paused = true)]
async fn a_trickle_meets_the_timeout_and_a_slow_link_does_not() {
    let bytes = frame(100_000, 0, &[1; 100_000]);
    for (per_second, arrives) in [(1, false), (20, false), (100, true)] {
        let (channel, mut peer) = hearing(HELLO, &Options::default()).await;
        let trickle = async {
            for piece in bytes.chunks(per_second) {
                peer.write_all(piece).await.unwrap();
                sleep(Duration::from_secs(1)).await;
            }
            std::future::pending().await
        };
        let mut channel = channel.unwrap();
        match tokio::select! { outcome = channel.recv(0) => outcome, never = trickle => never } {
            Ok(payload) => assert!(arrives && payload.len() == 100_000),
            Err(error) => assert!(!arrives && matches!(error, Error::Timeout(_))),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn limited_read_ahead_holds_the_peer_back_and_loses_nothing() {
    let (mut left, mut right) = Channel::pair();
    right.limit_read_ahead(1 << 20);
    let piece = Bytes::from(vec![0; 1 << 20]);
    (0..20).for_each(|tag| left.queue(tag, piece.clone()).unwrap());
    for _ in 0..100 {
        left.pump().await;
        right.pump().await;
    }
    assert!(left.unsent() >= 17 << 20, "one frame waits, and one is in the stream");
    assert!(matches!(left.next_frame_or_room(0).await, Err(Error::Timeout(_))));
    let receiver = async {
        for tag in 0..20 {
            right.recv(tag).await?;
        }
        Ok(())
    };
    assert!(tokio::try_join!(left.next_frame_or_room(0), receiver).unwrap().0.is_none());
}

#[tokio::test]
async fn a_listener_outlasts_junk_and_silence() {
    let listener = Listener::bind("127.0.0.1:0", &Options::default()).await.unwrap();
    let (address, mut dropped) = (listener.local_addr().unwrap().to_string(), Vec::new());
    let visitors = async {
        let _silent = TcpStream::connect(&address).await.unwrap();
        let mut junk = TcpStream::connect(&address).await.unwrap();
        junk.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
        let _ = junk.read_to_end(&mut Vec::new()).await;
        Channel::connect(&address, &Options::default()).await?.send(3, vec![1]).await
    };
    let (mut channel, ()) = tokio::try_join!(
        listener.accept_reporting(|_, cause| dropped.push(cause.to_string())),
        visitors
    )
    .unwrap();
    assert_eq!(channel.recv(3).await.unwrap(), vec![1]);
    assert_eq!(dropped, [Error::Stranger.to_string()]);
}

#[tokio::test(start_paused = true)]
async fn each_fault_of_a_peer_has_its_own_error() {
    let options = Options::default().max_frame(100).max_backlog(1000);
    let opening = async |bytes: &[u8]| hearing(bytes, &options).await.0.unwrap_err();
    assert!(matches!(opening(b"mpc").await, Error::Timeout(_)));
    assert!(matches!(opening(b"SSH-2.0").await, Error::Stranger));
    assert!(matches!(
        opening(b"mpc2\x03\x63\x00\x07").await,
        Error::Version { ours: PROTOCOL_VERSION, theirs: 99, .. }
    ));
    for (version, advice) in [(1, "the peer must"), (PROTOCOL_VERSION + 1, "this side must")] {
        let error = opening(&hello(version, false)).await;
        assert!(error.to_string().ends_with(&format!("{advice} upgrade mpc2")));
    }
    assert!(matches!(opening(&hello(PROTOCOL_VERSION, true)).await, Error::PeerTls));

    let receiving = async |frames: Vec<u8>| {
        let (channel, _peer) = hearing(&[HELLO, &frames].concat(), &options).await;
        let mut channel = channel.unwrap();
        loop {
            if let Err(error) = channel.recv(0).await {
                break error;
            }
        }
    };
    assert!(matches!(receiving(frame(5, 0, b"cut")).await, Error::Timeout(_)));
    assert!(matches!(receiving(frame(u32::MAX, 0, b"")).await, Error::FrameTooLong(_, 100)));
    assert!(matches!(receiving(frame(0, 0, b"").repeat(100)).await, Error::Backlog(1000)));

    let mut channel = hearing(&[HELLO, &frame(2, 4, b"ok")].concat(), &options).await.0.unwrap();
    assert!(matches!(channel.queue(0, vec![0; 101]), Err(Error::FrameTooLong(101, 100))));
    assert_eq!(channel.recv(4).await.unwrap(), b"ok"[..]);
    assert!(matches!(channel.recv(4).await, Err(Error::Closed)));
    assert!(matches!(Channel::connect("no port", &options).await, Err(Error::Address(..))));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn garbage_ends_in_an_error_and_yields_no_more_than_it_holds(
        valid in 0..=HELLO.len(),
        garbage in prop::collection::vec(prop_oneof![3 => Just(0), 1 => any::<u8>()], 0..200),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let received = runtime.block_on(async {
            let (channel, _peer) = hearing(&[&HELLO[..valid], &garbage].concat(), &Options::default().max_frame(1 << 16)).await;
            let mut channel = channel.ok()?;
            while channel.next_frame().await.is_ok() {}
            Some(channel.stats().received)
        });
        prop_assert!(received.is_some() || valid < HELLO.len());
        prop_assert!(received.unwrap_or(0) <= (valid + garbage.len()) as u64);
    }
}
