//! TLS 1.3 between two parties that have swapped certificates beforehand.
//!
//! A certificate here is only a wrapper for a public key. It is compared byte for byte with the
//! pinned one, so names, dates and authorities play no part.

use std::fmt;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, aws_lc_rs};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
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

/// This party's identity and the one peer that it accepts, for [`Options::tls`](crate::Options::tls).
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
        if peer == identity.certificate() {
            return Err(Error::Credentials(
                "the peer's certificate is this side's own; use the one that the peer made".into(),
            ));
        }
        let failed = |error| {
            Error::Credentials(format!("the key cannot be used with its certificate: {error}"))
        };
        let provider = Arc::new(aws_lc_rs::default_provider());
        let pinned = Arc::new(Pinned {
            peer: peer.clone(),
            algorithms: provider.signature_verification_algorithms,
        });
        let versions = &[&rustls::version::TLS13];
        let chain = vec![identity.certificate().0.clone()];

        let client = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(versions)
            .map_err(failed)?;
        let client = client.dangerous().with_custom_certificate_verifier(pinned.clone());
        let mut client =
            client.with_client_auth_cert(chain.clone(), identity.key()?).map_err(failed)?;
        let server = ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(versions)
            .map_err(failed)?;
        let mut server = server
            .with_client_cert_verifier(pinned)
            .with_single_cert(chain, identity.key()?)
            .map_err(failed)?;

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

#[derive(Debug)]
struct Pinned {
    peer: Certificate,
    algorithms: WebPkiSupportedAlgorithms,
}

type Verdict<T> = std::result::Result<T, rustls::Error>;

impl Pinned {
    fn check(&self, presented: &CertificateDer<'_>) -> Verdict<()> {
        if *presented == self.peer.0 {
            Ok(())
        } else {
            Err(CertificateError::ApplicationVerificationFailure.into())
        }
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
            rustls::crypto::verify_tls13_signature(
                message,
                certificate,
                signature,
                &self.algorithms,
            )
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
        self.check(presented).map(|()| ServerCertVerified::assertion())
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
        self.check(presented).map(|()| ClientCertVerified::assertion())
    }

    signature_checks!();
}
