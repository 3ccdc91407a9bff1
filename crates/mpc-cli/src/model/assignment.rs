//! Arguments of the form `NAME=VALUE`, in which the name may be left out.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use mpc_onnx::Port;

use crate::failure::{Failure, Result};

#[derive(Clone)]
pub struct Assignment<T> {
    pub name: Option<String>,
    pub value: T,
}

impl<T> Assignment<T> {
    /// Its name, or else that of the model's only input.
    pub fn name_among<'a>(&'a self, ports: &'a [Port], flag: &str) -> Result<&'a str> {
        match (&self.name, ports) {
            (Some(name), _) | (None, [Port { name, .. }]) => Ok(name),
            _ => Err(Failure::Usage(format!("{flag} needs NAME=, one of {:?}", names(ports)))),
        }
    }
}

/// The input that each assignment is for. None may be named twice.
pub fn ports<'a, T>(
    assignments: &[Assignment<T>],
    ports: &'a [Port],
    flag: &str,
) -> Result<Vec<&'a Port>> {
    let mut found: Vec<&Port> = Vec::new();
    for assignment in assignments {
        let name = assignment.name_among(ports, flag)?;
        let port = ports.iter().find(|port| port.name == name).ok_or_else(|| {
            let names = names(ports);
            Failure::Input(format!("the model has no input {name:?}; its inputs are {names:?}"))
        })?;
        if found.contains(&port) {
            return Err(Failure::Usage(format!("{flag} is given twice for {name:?}")));
        }
        found.push(port);
    }
    Ok(found)
}

fn names(ports: &[Port]) -> Vec<&str> {
    ports.iter().map(|port| port.name.as_str()).collect()
}

fn split(parts: Option<(&str, &str)>, whole: &str) -> (Option<String>, String) {
    parts.map_or((None, whole.into()), |(name, value)| (Some(name.into()), value.into()))
}

pub fn file(text: &str) -> Result<Assignment<PathBuf>, String> {
    // The path of a file that exists may have an equals sign of its own.
    let (name, path) = split(text.split_once('=').filter(|_| !Path::new(text).exists()), text);
    if path.is_empty() {
        return Err("it names no file".into());
    }
    Ok(Assignment { name, value: path.into() })
}

pub fn shape(text: &str) -> Result<Assignment<Vec<usize>>, String> {
    let (name, shape) = split(text.rsplit_once('='), text);
    let lengths = shape.split(['x', ',']).map(|len| len.trim().parse().ok().filter(|&len| len > 0));
    let value = lengths.collect::<Option<_>>().ok_or("give a shape such as input_ids=1x128")?;
    Ok(Assignment { name, value })
}

pub fn range(text: &str) -> Result<Assignment<RangeInclusive<f64>>, String> {
    let (name, range) = split(text.rsplit_once('='), text);
    let end = |text: &str| text.trim().parse().ok().filter(|end: &f64| end.is_finite());
    let ends = range.split_once("..").filter(|_| !range.contains("..."));
    match ends.and_then(|(low, high)| end(low).zip(end(high))) {
        Some((low, high)) if low <= high => Ok(Assignment { name, value: low..=high }),
        Some(_) => Err("the range is empty".into()),
        None => Err("give a range such as pixels=-3..3".into()),
    }
}
