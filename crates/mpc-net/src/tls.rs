//! TLS 1.3 between two parties that have swapped certificates beforehand.
//!
//! A certificate here is only a wrapper for a public key. It is compared byte for byte with the
//! pinned one, so names, dates and authorities play no part.

use std::pin::Pin;
use std::sync::Arc;
use std::{fmt, io};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, aws_lc_rs};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{
    AlertDescription, CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName,
    ServerConfig, SignatureScheme,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::{TlsAcceptor, TlsConnector, rustls};
use zeroize::Zeroizing;

use crate::channel::Stream;
use crate::{End, Error, PROTOCOL_VERSION, Result};

/// Three for TLS itself, and one for the server to say that it accepts the client.
pub(crate) const FLIGHTS: u32 = 4;

/// A private key with its certificate.
#[derive(Clone)]
pub struct Identity {
    pem: Zeroizing<String>,
    certificate: Certificate,
}

impl Identity {
    /// A new Ed25519 key, from the operating system's randomness.
    pub fn generate() -> Result<Self> {
        let failed = |error| Error::Credentials(format!("no key could be made: {error}"));
        let key =
            Zeroizing::new(rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).map_err(failed)?);
        let certificate = rcgen::CertificateParams::new(["mpc2".into()])
            .and_then(|params| params.self_signed(&*key));
        let key = Zeroizing::new(key.serialize_pem());
        Self::from_pem(&Zeroizing::new(
            [key.as_str(), &certificate.map_err(failed)?.pem()].concat(),
        ))
    }

    /// Reads PEM text that holds a private key and its certificate.
    pub fn from_pem(pem: &str) -> Result<Self> {
        private_key(pem)?;
        Ok(Self { pem: Zeroizing::new(pem.into()), certificate: Certificate::from_pem(pem)? })
    }

    /// The key and the certificate as PEM text. **Keep it secret.**
    pub fn to_pem(&self) -> &str {
        &self.pem
    }

    /// The certificate, for the peer to pin.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

fn private_key(pem: &str) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(pem.as_bytes())
        .map_err(|_| Error::Credentials("it holds no private key in PEM form".into()))
}

/// The public half of an [`Identity`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate(CertificateDer<'static>);

impl Certificate {
    /// Reads the first certificate in PEM text.
    pub fn from_pem(pem: &str) -> Result<Self> {
        let der = CertificateDer::from_pem_slice(pem.as_bytes()).ok();
        let valid = der.filter(|der| rustls::server::ParsedCertificate::try_from(der).is_ok());
        valid
            .map(Self)
            .ok_or_else(|| Error::Credentials("it holds no certificate in PEM form".into()))
    }

    /// The certificate as PEM text.
    pub fn to_pem(&self) -> String {
        let unix = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
        pem::encode_config(&pem::Pem::new("CERTIFICATE", self.0.to_vec()), unix)
    }
}

/// This party's identity and the one peer that it accepts, for [`Options::tls`](crate::Options::tls).
#[derive(Clone)]
pub struct Tls {
    client: Arc<ClientConfig>,
    server: Arc<ServerConfig>,
}

impl Tls {
    /// Pins `peer`.
    pub fn new(identity: &Identity, peer: &Certificate) -> Result<Self> {
        if *peer == identity.certificate {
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
        let (versions, chain) = (&[&rustls::version::TLS13], vec![identity.certificate.0.clone()]);

        let client = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(versions)
            .map_err(failed)?;
        let client = client.dangerous().with_custom_certificate_verifier(pinned.clone());
        let mut client = client
            .with_client_auth_cert(chain.clone(), private_key(&identity.pem)?)
            .map_err(failed)?;
        let server = ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(versions)
            .map_err(failed)?;
        let mut server = server
            .with_client_cert_verifier(pinned)
            .with_single_cert(chain, private_key(&identity.pem)?)
            .map_err(failed)?;

        client.alpn_protocols = vec![format!("mpc2/{PROTOCOL_VERSION}").into()];
        server.alpn_protocols.clone_from(&client.alpn_protocols);
        (client.resumption, server.send_tls13_tickets) =
            (rustls::client::Resumption::disabled(), 0);
        Ok(Self { client: Arc::new(client), server: Arc::new(server) })
    }

    pub(crate) async fn secure(
        &self,
        stream: Pin<Box<dyn Stream>>,
        end: End,
    ) -> Result<Pin<Box<dyn Stream>>> {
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

/// Names the cause, if an error of the stream came from TLS.
pub(crate) fn explain(error: io::Error) -> Error {
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => {
            Error::WrongCertificate
        }
        Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) => {
            Error::CertificateRefused
        }
        Some(_) => Error::Tls(error),
        None => Error::Io(error),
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
