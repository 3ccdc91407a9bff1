//! What the `mpc2` command offers: its files, and itself.

use std::ffi::OsString;
use std::path::PathBuf;

use mpc_onnx::graph;
use pyo3::prelude::*;

use crate::array::Shared;
use crate::error::Result;
use crate::wait::{self, Watch};

#[pyfunction]
pub fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| mpc_cli::run(arguments))
}

#[pyfunction]
pub fn keygen(name: PathBuf) -> Result<[PathBuf; 2]> {
    Ok(mpc_cli::keygen(&name)?)
}

/// The party whose shares the file holds, the shares, and the id of the sharing.
#[pyfunction]
pub fn load_shares(py: Python, path: PathBuf) -> Result<(usize, Shared, Option<String>)> {
    let loading = move |_| mpc_cli::load_shares(&path);
    let (role, fixed, shape, id) = wait::aside(py, Watch::default(), loading)??;
    Ok((role.index(), Shared(graph::Shared::new(fixed, &shape)?), id))
}
