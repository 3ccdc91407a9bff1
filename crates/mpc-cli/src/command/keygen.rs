//! `mpc2 keygen`.

use std::path::PathBuf;

use crate::failure::Result;
use crate::keys;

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
        let [key, certificate] = keys::keygen(&self.name)?;
        say!(
            "wrote {} (keep it private) and {} (give it to the peer)",
            key.display(),
            certificate.display()
        );
        if cfg!(not(unix)) {
            say!(
                "note: the key has the permissions of its folder; see that nobody else can read it"
            );
        }
        Ok(())
    }
}
