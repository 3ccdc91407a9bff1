//! Errors as the package's exceptions, with their messages.

use mpc_cli::Failure;
use mpc_onnx::graph::funcs::{Error, net, ot};
use pyo3::{PyErr, Python};

mod exceptions {
    pyo3::import_exception!(mpc2._errors, Error);
    pyo3::import_exception!(mpc2._errors, InputError);
    pyo3::import_exception!(mpc2._errors, RangeError);
    pyo3::import_exception!(mpc2._errors, PeerError);
}

use self::exceptions::{InputError, PeerError, RangeError};

pub type Result<T> = std::result::Result<T, Raised>;

/// An exception, which `?` makes from the errors of the crates below.
pub struct Raised(PyErr);

impl Raised {
    pub fn input(cause: impl ToString) -> Self {
        Self(InputError::new_err(cause.to_string()))
    }

    pub fn is_of_peer(&self, py: Python) -> bool {
        self.0.is_instance_of::<PeerError>(py)
    }

    pub fn other(cause: impl ToString) -> Self {
        Self(exceptions::Error::new_err(cause.to_string()))
    }
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        use net::Error::{Address, Credentials};

        let cause = error.to_string();
        match error {
            Error::Ot(ot::Error::Net(Address(..) | Credentials(_))) => Self::input(cause),
            Error::Ot(ot::Error::Randomness(_) | ot::Error::Misuse(_)) => Self::other(cause),
            Error::Ot(ot::Error::Disagreement { .. }) => Self(PeerError::new_err(format!(
                "{cause}; both must run the same program, on the same tensors. A plain array or number \
                 is public, so both must give the same"
            ))),
            Error::Ot(_) => Self(PeerError::new_err(cause)),
            Error::Overflow(_) | Error::Domain(_) | Error::Precision(_) => {
                Self(RangeError::new_err(cause))
            }
            _ => Self::input(cause),
        }
    }
}

impl From<Failure> for Raised {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Usage(cause) | Failure::Input(cause) => Self::input(cause),
            Failure::Peer(cause) => Self(PeerError::new_err(cause)),
            other => Self::other(other),
        }
    }
}

impl From<net::Error> for Raised {
    fn from(error: net::Error) -> Self {
        Error::from(error).into()
    }
}
