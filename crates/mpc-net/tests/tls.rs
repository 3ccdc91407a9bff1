//! Channels over TLS, with our own keys and with those of `openssl`.
//!
//! The files in `fixtures` guard nothing. `own.pem` is from [`Identity::generate`] with the feature `tls`. The
//! other certificates are of version 1, from `openssl x509 -req -signkey`, and each key is in the form
//! that is usual for its kind.

#![cfg(any(feature = "tls", feature = "tls-ring"))]

use mpc_net::{Certificate, Channel, End, Error, Identity, Listener, Options, Tls};

/// A key and its certificate.
const FROM_OPENSSL: [[&str; 2]; 3] = [
    [include_str!("fixtures/ed25519.key"), include_str!("fixtures/ed25519.crt")],
    [include_str!("fixtures/p256.key"), include_str!("fixtures/p256.crt")],
    [include_str!("fixtures/rsa.key"), include_str!("fixtures/rsa.crt")],
];

fn pinning(own: &Identity, peers: &[&Identity]) -> Options {
    let own = Identity::from_pem(own.to_pem()).unwrap();
    let reread = |peer: &&Identity| Certificate::from_pem(&peer.certificate().to_pem()).unwrap();
    let peers: Vec<_> = peers.iter().map(reread).collect();
    Options::default().tls(Tls::with_peers(&own, &peers).unwrap())
}

async fn talk(client: &Options, server: &Options) -> Result<(), Error> {
    let (left, right) = tokio::io::duplex(1 << 16);
    let (client, server) = tokio::join!(
        Channel::over(left, End::Client, client),
        Channel::over(right, End::Server, server)
    );
    client?.send(1, vec![2]).await?;
    assert_eq!(server?.recv(1).await?, vec![2]);
    Ok(())
}

fn reason<T: std::fmt::Debug>(outcome: Result<T, Error>) -> String {
    let Err(Error::Credentials(reason)) = outcome else { panic!("{outcome:?}") };
    reason
}

#[tokio::test]
async fn tls_admits_only_the_pinned_peer() {
    let [alice, bob, carol] = [(); 3].map(|()| Identity::generate().unwrap());
    let listener = Listener::bind("127.0.0.1:0", &pinning(&alice, &[&bob])).await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let visitors = async {
        let visit = async |options| Channel::connect(&address, &options).await;
        assert!(matches!(visit(pinning(&carol, &[&alice])).await, Err(Error::CertificateRefused)));
        assert!(matches!(visit(pinning(&bob, &[&carol])).await, Err(Error::WrongCertificate)));
        assert!(matches!(visit(Options::default()).await, Err(Error::PeerTls)));
        visit(pinning(&bob, &[&alice])).await?.send(1, vec![7; 100_000]).await
    };
    let (mut channel, ()) = tokio::try_join!(listener.accept(), visitors).unwrap();
    assert_eq!(channel.recv(1).await.unwrap(), vec![7; 100_000]);
    assert_eq!(format!("{alice:?}"), "Identity { .. }");
}

#[tokio::test]
async fn a_server_may_pin_several_peers() {
    let [server, bob, carol, dave] = [(); 4].map(|()| Identity::generate().unwrap());
    let options = pinning(&server, &[&bob, &carol]);
    talk(&pinning(&bob, &[&server]), &options).await.unwrap();
    talk(&pinning(&carol, &[&server]), &options).await.unwrap();
    let stranger = talk(&pinning(&dave, &[&server]), &options).await;
    assert!(matches!(stranger, Err(Error::CertificateRefused)));
}

#[tokio::test]
async fn certificates_of_version_1_and_keys_in_files_of_their_own_serve_either_end() {
    let ours = Identity::from_pem(include_str!("fixtures/own.pem")).unwrap();
    for [key, certificate] in FROM_OPENSSL {
        let as_on_windows = format!("\u{feff}{}", certificate.replace('\n', "\r\n"));
        let pinned = Certificate::from_pem(&as_on_windows).unwrap();
        assert_eq!(pinned.to_pem(), certificate);
        let apart = Identity::with_certificate(key, &pinned).unwrap();
        let together = Identity::from_pem(&[certificate, key].concat()).unwrap();
        talk(&pinning(&apart, &[&ours]), &pinning(&ours, &[&apart])).await.unwrap();
        talk(&pinning(&ours, &[&together]), &pinning(&together, &[&ours])).await.unwrap();
    }
}

#[test]
fn credentials_that_will_not_do_are_refused_by_their_cause() {
    let [[key, certificate], [_, other], _] = FROM_OPENSSL;
    assert!(reason(Identity::from_pem(key)).ends_with("only a private key"));
    assert!(reason(Identity::from_pem(certificate)).contains("no private key"));
    let locked = key.replace("PRIVATE KEY", "ENCRYPTED PRIVATE KEY") + certificate;
    assert!(reason(Identity::from_pem(&locked)).contains("encrypted"));
    let lines: Vec<_> = certificate.lines().collect();
    for lost in 1..lines.len() - 1 {
        let rest = [&lines[..lost], &lines[lost + 1..]].concat().join("\n");
        assert!(reason(Certificate::from_pem(&rest)).contains("damaged"));
    }

    let [own, other] = [certificate, other].map(|text| Certificate::from_pem(text).unwrap());
    let [right, wrong] = [&own, &other].map(|it| Identity::with_certificate(key, it).unwrap());
    assert!(reason(Tls::new(&wrong, &own)).ends_with("that of another key"));
    assert!(reason(Tls::new(&right, &own)).contains("this side's own"));
    assert!(reason(Tls::with_peers(&right, &[])).contains("no peer"));
}
