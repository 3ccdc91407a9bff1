//! Why a command failed. No message repeats a value from a table or a share file.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use mpc_funcs::{Error, net, ot};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why a command failed.
#[derive(Debug)]
pub enum Failure {
    /// The arguments cannot work.
    Usage(String),
    /// A file cannot be read or understood.
    Input(String),
    /// The peer failed, never came, or disagrees.
    Peer(String),
    /// The machine failed, as with a full disk.
    Other(String),
    /// Whoever read the standard output has had enough.
    ReaderGone,
}

impl Failure {
    /// What the command exits with.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::ReaderGone => 0,
            Self::Other(_) => 1,
            Self::Usage(_) => 2,
            Self::Input(_) => 3,
            Self::Peer(_) => 4,
        }
    }

    /// A fault in one cell. Lines and columns count from 1.
    pub(crate) fn at(line: u64, column: usize, cause: impl Display) -> Self {
        Self::Input(format!("line {line}, column {column}: {cause}"))
    }

    pub(crate) fn unreadable(error: io::Error) -> Self {
        Self::Input(format!("cannot be read: {error}"))
    }

    /// Names the file that an input failure is about.
    pub(crate) fn within(self, path: &Path) -> Self {
        match self {
            Self::Input(cause) if path == "-" => Self::Input(format!("standard input: {cause}")),
            Self::Input(cause) => Self::Input(format!("{}: {cause}", path.display())),
            other => other,
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(cause) | Self::Input(cause) | Self::Peer(cause) | Self::Other(cause) => {
                f.write_str(cause)
            }
            Self::ReaderGone => f.write_str("the output was closed"),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let cause = error.to_string();
        match error {
            Error::Ot(ot::Error::Net(net::Error::Address(..))) => Self::Usage(cause),
            Error::Ot(ot::Error::Net(net::Error::Credentials(_))) => Self::Input(cause),
            Error::Ot(ot::Error::Randomness(_) | ot::Error::Misuse(_)) => Self::Other(cause),
            Error::Ot(_) => Self::Peer(cause),
            _ => Self::Usage(cause),
        }
    }
}

impl From<net::Error> for Failure {
    fn from(error: net::Error) -> Self {
        Error::from(error).into()
    }
}
