//! Keys and certificates, and their PEM form.

use std::fmt;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls;
use zeroize::Zeroizing;

use crate::{Error, Result};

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
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).map_err(failed)?;
        let key = Zeroizing::new(key);
        let parameters = rcgen::CertificateParams::new(["mpc2".into()]).map_err(failed)?;
        let certificate = parameters.self_signed(&*key).map_err(failed)?.pem();
        let key = Zeroizing::new(key.serialize_pem());
        Self::from_pem(&Zeroizing::new([key.as_str(), &certificate].concat()))
    }

    /// Reads PEM text that holds a private key and its certificate.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`], which says what is missing.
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

    pub(crate) fn key(&self) -> Result<PrivateKeyDer<'static>> {
        private_key(&self.pem)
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
pub struct Certificate(pub(crate) CertificateDer<'static>);

impl Certificate {
    /// Reads the first certificate in PEM text.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`] if there is none.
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
