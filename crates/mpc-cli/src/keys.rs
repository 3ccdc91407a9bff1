//! Keys and certificates in files.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use mpc_funcs::net::{self, Certificate, Identity, Tls};
use zeroize::Zeroizing;

use crate::failure::{Failure, Result};
use crate::output::{suffixed, unwritable};

/// No more than this is read of a key or a certificate.
const PEM_BYTES: usize = 1 << 16;

/// Writes `NAME.key` and `NAME.crt`, and gives their paths.
///
/// # Errors
///
/// [`Failure::Usage`] if either exists or cannot be made.
pub fn keygen(name: &Path) -> Result<[PathBuf; 2]> {
    let [key, certificate] = [".key", ".crt"].map(|suffix| suffixed(name, suffix));
    let identity = Identity::generate().map_err(|error| Failure::Other(error.to_string()))?;
    write_new(&key, identity.to_pem(), true)?;
    write_new(&certificate, &identity.certificate().to_pem(), false)
        .inspect_err(|_| drop(fs::remove_file(&key)))?;
    Ok([key, certificate])
}

/// TLS with a party's key, its certificate if the key's file does not hold it, and those of its peers.
///
/// # Errors
///
/// [`Failure::Input`] if a file cannot be read or used.
pub fn tls(key: &Path, certificate: Option<&Path>, peers: &[PathBuf]) -> Result<Tls> {
    let certificate = certificate.map(read_certificate).transpose()?;
    let identity = read_pem(key, |key| match &certificate {
        Some(certificate) => Identity::with_certificate(key, certificate),
        None => Identity::from_pem(key).map_err(|error| advise(error, key)),
    })?;
    let peers: Vec<_> = peers.iter().map(|path| read_certificate(path)).collect::<Result<_>>()?;
    Ok(Tls::with_peers(&identity, &peers)?)
}

fn advise(error: net::Error, key: &str) -> net::Error {
    match error {
        net::Error::Credentials(cause) if !key.contains("CERTIFICATE") && key.contains("KEY") => {
            net::Error::Credentials(format!("{cause}; --cert names a certificate in another file"))
        }
        other => other,
    }
}

fn read_certificate(path: &Path) -> Result<Certificate> {
    read_pem(path, Certificate::from_pem)
}

fn read_pem<T>(path: &Path, parse: impl Fn(&str) -> net::Result<T>) -> Result<T> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(PEM_BYTES + 1));
    let read =
        File::open(path).and_then(|file| file.take(PEM_BYTES as u64).read_to_end(&mut bytes));
    read.map_err(|error| Failure::unreadable(error).within(path))?;
    let text = String::from_utf8_lossy(&bytes);
    parse(text.trim_start_matches('\u{feff}')).map_err(|error| Failure::from(error).within(path))
}

fn write_new(path: &Path, text: &str, private: bool) -> Result<()> {
    let mut options = File::options();
    if private {
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let mut file =
        options.write(true).create_new(true).open(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Failure::Usage(format!(
                "{} exists already, and keygen overwrites nothing",
                path.display()
            )),
            _ => Failure::Usage(unwritable(path, &error).to_string()),
        })?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        drop(fs::remove_file(path));
        unwritable(path, &error)
    })
}
