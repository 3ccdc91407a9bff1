//! Why one node cannot be lowered. The node's name is added by whoever called it.

pub type Result<T, E = Fault> = std::result::Result<T, E>;

#[derive(Debug)]
pub struct Fault(pub String);

impl From<mpc_graph::Error> for Fault {
    fn from(error: mpc_graph::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}

impl From<&str> for Fault {
    fn from(cause: &str) -> Self {
        Self(cause.into())
    }
}

pub fn ensure(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(cause.into()) }
}

/// For an attribute with a `value` that is not supported.
pub fn unsupported<T>(attribute: &str, value: &str) -> Result<T> {
    Err(format!("its {attribute} {value:?} is not supported: export it with another").into())
}
