//! `mpc2._core`, on which the Python package stands. `python/mpc2/_core.pyi` has its types.
//!
//! It passes arrays and errors across, and does all slow work without the GIL. NumPy's rules and
//! the lazy tensors are in Python.

#![forbid(unsafe_code)]

mod array;
mod error;
mod files;
mod graph;
mod line;
mod model;
mod party;
mod smooth;
mod wait;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        array::{Array, Shared},
        files::{command, keygen, load_shares},
        graph::{Graph, Plan, functions},
        line::{Line, Settings},
        model::{Model, Server, ask},
        party::Party,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
