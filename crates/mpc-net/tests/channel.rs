//! Channels over memory, TCP and TLS, with honest peers and with others.

use std::time::Duration;

use mpc_net::{Bytes, Channel, End, Error, Listener, Options};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::net::TcpStream;

const HELLO: &[u8] = b"mpc2\x02\x02\x00";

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
        tokio::time::sleep(Duration::from_millis(100)).await;
        Channel::listen(&address, &options).await
    };
    let (client, _) = tokio::try_join!(Channel::connect(&address, &options), late).unwrap();
    assert_eq!(client.stats().flights, 1);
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
        Error::Version { ours: 2, theirs: 99, .. }
    ));
    for (hello, advice) in
        [(b"mpc2\x02\x01\x00", "the peer must"), (b"mpc2\x02\x03\x00", "this side must")]
    {
        assert!(opening(hello).await.to_string().ends_with(&format!("{advice} upgrade mpc2")));
    }
    assert!(matches!(opening(b"mpc2\x02\x02\x01").await, Error::PeerTls));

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

#[cfg(feature = "tls")]
#[tokio::test]
async fn tls_admits_only_the_pinned_peer() {
    use mpc_net::{Certificate, Identity, Tls};

    let [alice, bob, carol] = [(); 3].map(|()| Identity::generate().unwrap());
    let pinning = |own: &Identity, peer: &Identity| {
        let (own, peer) =
            (Identity::from_pem(own.to_pem()), Certificate::from_pem(&peer.certificate().to_pem()));
        Options::default().tls(Tls::new(&own.unwrap(), &peer.unwrap()).unwrap())
    };
    let listener = Listener::bind("127.0.0.1:0", &pinning(&alice, &bob)).await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let visitors = async {
        let visit = async |options| Channel::connect(&address, &options).await;
        assert!(matches!(visit(pinning(&carol, &alice)).await, Err(Error::CertificateRefused)));
        assert!(matches!(visit(pinning(&bob, &carol)).await, Err(Error::WrongCertificate)));
        assert!(matches!(visit(Options::default()).await, Err(Error::PeerTls)));
        visit(pinning(&bob, &alice)).await?.send(1, vec![7; 100_000]).await
    };
    let (mut channel, ()) = tokio::try_join!(listener.accept(), visitors).unwrap();
    assert_eq!(channel.recv(1).await.unwrap(), vec![7; 100_000]);

    assert!(matches!(Tls::new(&alice, alice.certificate()), Err(Error::Credentials(_))));
    assert!(matches!(Identity::from_pem(&bob.certificate().to_pem()), Err(Error::Credentials(_))));
    assert_eq!(format!("{alice:?}"), "Identity { .. }");
}
