//! `mpc2 keygen`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use mpc_funcs::net::Identity;

use crate::failure::{Failure, Result};
use crate::output::{suffixed, unwritable};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mpc2 keygen alice        (keep alice.key, and send alice.crt to the peer)"
)]
pub struct Arguments {
    /// Writes NAME.key and NAME.crt, unless either exists
    name: PathBuf,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let [key, certificate] = [".key", ".crt"].map(|suffix| suffixed(&self.name, suffix));
        let identity = Identity::generate().map_err(|error| Failure::Other(error.to_string()))?;
        write_new(&key, identity.to_pem(), true)?;
        write_new(&certificate, &identity.certificate().to_pem(), false)
            .inspect_err(|_| drop(fs::remove_file(&key)))?;
        say!(
            "wrote {} (keep it private) and {} (give it to the peer)",
            key.display(),
            certificate.display()
        );
        Ok(())
    }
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
