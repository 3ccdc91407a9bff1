//! TLS 1.3 between two parties that have swapped certificates beforehand.
//!
//! A certificate here is only a wrapper for a public key. It is compared byte for byte with the
//! pinned one, so names, dates and authorities play no part.

use std::fmt;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
#[cfg(feature = "tls")]
use rustls::crypto::aws_lc_rs as provider;
#[cfg(not(feature = "tls"))]
use rustls::crypto::ring as provider;
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, ServerConfig,
    SignatureScheme,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::{TlsAcceptor, TlsConnector, rustls};

use crate::stream::Stream;
use crate::{Certificate, End, Error, Identity, PROTOCOL_VERSION, Result};

/// Three for TLS itself, and one for the server to say that it accepts the client.
pub(crate) const FLIGHTS: u32 = 4;

/// This party's identity and the peers that it accepts, for [`Options::tls`](crate::Options::tls).
#[derive(Clone)]
pub struct Tls {
    client: Arc<ClientConfig>,
    server: Arc<ServerConfig>,
}

impl Tls {
    /// Pins `peer`.
    ///
    /// ```
    /// use mpc_net::{Certificate, Identity, Options, Tls};
    ///
    /// let identity = Identity::generate()?;
    /// # let text_from_the_peer = Identity::generate()?.certificate().to_pem();
    /// let peer = Certificate::from_pem(&text_from_the_peer)?;
    /// let options = Options::default().tls(Tls::new(&identity, &peer)?);
    /// # Ok::<(), mpc_net::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`] if `peer` is this side's own certificate, or if the identity's key is
    /// of an unknown kind or not that of its certificate.
    pub fn new(identity: &Identity, peer: &Certificate) -> Result<Self> {
        Self::with_peers(identity, std::slice::from_ref(peer))
    }

    /// Pins several certificates, and accepts whoever holds the key of any one.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and [`Error::Credentials`] if there are none.
    pub fn with_peers(identity: &Identity, peers: &[Certificate]) -> Result<Self> {
        if peers.is_empty() {
            return Err(Error::Credentials("no peer's certificate is given".into()));
        }
        if peers.contains(identity.certificate()) {
            return Err(Error::Credentials(
                "the peer's certificate is this side's own; use the one that the peer made".into(),
            ));
        }
        // rustls warns that `ring` has no post-quantum key exchange. The base OT has none either.
        #[cfg_attr(not(feature = "tls"), allow(deprecated))]
        let provider = Arc::new(provider::default_provider());
        let algorithms = provider.signature_verification_algorithms;
        let pinned = Arc::new(Pinned { peers: peers.into(), algorithms });
        let own = Arc::new(SingleCertAndKey::from(certified_key(identity)?));
        let versions = &[&rustls::version::TLS13];

        let client = ClientConfig::builder_with_provider(provider.clone());
        let client = client.with_protocol_versions(versions).map_err(unusable)?;
        let client = client.dangerous().with_custom_certificate_verifier(pinned.clone());
        let mut client = client.with_client_cert_resolver(own.clone());
        let server = ServerConfig::builder_with_provider(provider);
        let server = server.with_protocol_versions(versions).map_err(unusable)?;
        let mut server = server.with_client_cert_verifier(pinned).with_cert_resolver(own);

        client.alpn_protocols = vec![format!("mpc2/{PROTOCOL_VERSION}").into()];
        server.alpn_protocols.clone_from(&client.alpn_protocols);
        client.resumption = rustls::client::Resumption::disabled();
        server.send_tls13_tickets = 0;
        Ok(Self { client: Arc::new(client), server: Arc::new(server) })
    }

    pub(crate) async fn secure(&self, stream: Stream, end: End) -> Result<Stream> {
        if end == End::Client {
            let nameless = ServerName::from(std::net::IpAddr::from([0; 4]));
            let mut stream =
                TlsConnector::from(self.client.clone()).connect(nameless, stream).await?;
            stream.read_u8().await?;
            return Ok(Box::pin(stream));
        }
        let mut stream = TlsAcceptor::from(self.server.clone()).accept(stream).await?;
        stream.write_u8(1).await?;
        stream.flush().await?;
        Ok(Box::pin(stream))
    }
}

impl fmt::Debug for Tls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tls").finish_non_exhaustive()
    }
}

fn certified_key(identity: &Identity) -> Result<CertifiedKey> {
    let certificate = identity.certificate();
    let key = provider::sign::any_supported_type(&*identity.key()?).map_err(unusable)?;
    if key.public_key().is_some_and(|public| public != certificate.key) {
        return Err(unusable("the certificate is that of another key"));
    }
    Ok(CertifiedKey::new(vec![certificate.der.clone()], key))
}

fn unusable(cause: impl fmt::Display) -> Error {
    Error::Credentials(format!("the key cannot be used with its certificate: {cause}"))
}

#[derive(Debug)]
struct Pinned {
    peers: Vec<Certificate>,
    algorithms: WebPkiSupportedAlgorithms,
}

type Verdict<T> = std::result::Result<T, rustls::Error>;

impl Pinned {
    fn find(&self, presented: &CertificateDer<'_>) -> Verdict<&Certificate> {
        let peer = self.peers.iter().find(|peer| peer.der == *presented);
        peer.ok_or(CertificateError::ApplicationVerificationFailure.into())
    }
}

/// The methods that the verifiers of both ends share: the peer must prove that it holds the key.
macro_rules! signature_checks {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Verdict<HandshakeSignatureValid> {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Verdict<HandshakeSignatureValid> {
            let key = &self.find(certificate)?.key;
            verify_tls13_signature_with_raw_key(message, key, signature, &self.algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.algorithms.supported_schemes()
        }
    };
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Verdict<ServerCertVerified> {
        self.find(presented).map(|_| ServerCertVerified::assertion())
    }

    signature_checks!();
}

impl ClientCertVerifier for Pinned {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        presented: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Verdict<ClientCertVerified> {
        self.find(presented).map(|_| ClientCertVerified::assertion())
    }

    signature_checks!();
}
