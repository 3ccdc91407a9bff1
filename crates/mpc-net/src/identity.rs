//! Keys and certificates.

use std::fmt;

use rustls::pki_types::{CertificateDer, PrivateKeyDer, SubjectPublicKeyInfoDer};
use tokio_rustls::rustls;
use zeroize::Zeroizing;

use crate::{Error, Result, pem};

const CERTIFICATE: &str = "CERTIFICATE";
const PRIVATE_KEY: &str = "PRIVATE KEY";

/// A private key with its certificate.
#[derive(Clone)]
pub struct Identity {
    pem: Zeroizing<String>,
    certificate: Certificate,
}

impl Identity {
    /// A new Ed25519 key, from the operating system's randomness.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`] if the system gives none.
    pub fn generate() -> Result<Self> {
        let failed = |error| Error::Credentials(format!("no key could be made: {error}"));
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).map_err(failed)?;
        let key = Zeroizing::new(key);
        let parameters = rcgen::CertificateParams::new(["mpc2".into()]).map_err(failed)?;
        let certificate = parameters.self_signed(&*key).map_err(failed)?;
        let certificate = Certificate::from_der(certificate.der())?;
        Self::with_certificate(&pem::encode(PRIVATE_KEY, key.serialized_der()), &certificate)
    }

    /// Reads PEM text that holds a private key and its certificate.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`], which says what is missing, damaged or encrypted.
    pub fn from_pem(pem: &str) -> Result<Self> {
        private_key(pem)?;
        let certificate = Certificate::from_pem(pem)?;
        Ok(Self { pem: Zeroizing::new(pem.into()), certificate })
    }

    /// Reads the private key in the PEM text `key`, whose certificate is kept apart from it. Any
    /// certificate in the text is ignored.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`] if the key is missing, damaged or encrypted. [`Tls::new`](crate::Tls::new)
    /// checks that it is the key of the certificate.
    pub fn with_certificate(key: &str, certificate: &Certificate) -> Result<Self> {
        let key = pem::encode(key_section(key)?.label, private_key(key)?.secret_der());
        let pem = Zeroizing::new([key.as_str(), &certificate.to_pem()].concat());
        Ok(Self { pem, certificate: certificate.clone() })
    }

    /// The key and the certificate as PEM text. **Keep it secret.**
    pub fn to_pem(&self) -> &str {
        &self.pem
    }

    /// The certificate, for the peer to pin.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub(crate) fn key(&self) -> Result<Zeroizing<PrivateKeyDer<'static>>> {
        private_key(&self.pem)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

fn key_section(text: &str) -> Result<pem::Section<'_>> {
    let section = pem::sections(text).find(|section| section.label.ends_with(PRIVATE_KEY));
    section.ok_or_else(|| refusal("it holds no private key in PEM form"))
}

fn private_key(text: &str) -> Result<Zeroizing<PrivateKeyDer<'static>>> {
    let section = key_section(text)?;
    if section.label.starts_with("ENCRYPTED") || section.body.trim_start().starts_with("Proc-Type")
    {
        return Err(refusal("its private key is encrypted; `openssl pkey` writes one that is not"));
    }
    let der = section.decode().ok_or_else(|| refusal("its private key is damaged"))?;
    Ok(Zeroizing::new(match section.label {
        PRIVATE_KEY => PrivateKeyDer::Pkcs8(der.to_vec().into()),
        "RSA PRIVATE KEY" => PrivateKeyDer::Pkcs1(der.to_vec().into()),
        "EC PRIVATE KEY" => PrivateKeyDer::Sec1(der.to_vec().into()),
        _ => return Err(refusal("its private key is not in the form of PKCS #8, #1 or SEC 1")),
    }))
}

/// The public half of an [`Identity`]: an X.509 certificate of any version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub(crate) der: CertificateDer<'static>,
    pub(crate) key: SubjectPublicKeyInfoDer<'static>,
}

impl Certificate {
    /// Reads the first certificate in PEM text.
    ///
    /// # Errors
    ///
    /// [`Error::Credentials`] if there is none, or if it is damaged.
    pub fn from_pem(pem: &str) -> Result<Self> {
        let Some(section) = pem::sections(pem).find(|section| section.label == CERTIFICATE) else {
            let only_key = if key_section(pem).is_ok() { ", only a private key" } else { "" };
            return Err(refusal(&format!("it holds no certificate in PEM form{only_key}")));
        };
        Self::from_der(&section.decode().unwrap_or_default())
    }

    /// The certificate as PEM text.
    pub fn to_pem(&self) -> String {
        pem::encode(CERTIFICATE, &self.der).to_string()
    }

    fn from_der(der: &[u8]) -> Result<Self> {
        let key = public_key(der).ok_or_else(|| refusal("its certificate is damaged"))?;
        Ok(Self { der: der.to_vec().into(), key: key.into() })
    }
}

/// The one field of a certificate that counts here. The parser of rustls takes only version 3.
fn public_key(certificate: &[u8]) -> Option<Vec<u8>> {
    /// The serial number, the algorithm, the issuer, the validity and the subject (RFC 5280, 4.1).
    const FIELDS_BEFORE_KEY: usize = 5;
    /// The tag of the version, which stands before those unless it is 1.
    const VERSION: u8 = 0xa0;

    let fields_of = |sequence: &[u8]| {
        yasna::parse_der(sequence, |reader| reader.collect_sequence_of(|field| field.read_der()))
            .ok()
    };
    let [signed, _algorithm, _signature] = fields_of(certificate)?.try_into().ok()?;
    let fields = fields_of(&signed)?.into_iter();
    let key = fields.skip_while(|field| field.starts_with(&[VERSION])).nth(FIELDS_BEFORE_KEY)?;
    let [_algorithm, _bits] = fields_of(&key)?.try_into().ok()?;
    Some(key)
}

fn refusal(reason: &str) -> Error {
    Error::Credentials(reason.into())
}
