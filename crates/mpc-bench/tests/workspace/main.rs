//! The shape of the workspace: which crate may use which, and that imports run one way in each.

mod circles;
mod modules;
mod source;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::circles::circles;
use crate::modules::Modules;

/// Each crate, the one that it must depend on, and the others that it may.
const PICTURE: [(&str, Option<&str>, &[&str]); 12] = [
    ("mpc-net", None, &[]),
    ("mpc-ot", Some("mpc-net"), &[]),
    ("mpc-prims", Some("mpc-ot"), &[]),
    ("mpc-rlwe", None, &[]),
    ("mpc-mw", Some("mpc-prims"), &["mpc-rlwe"]),
    ("mpc-funcs", Some("mpc-mw"), &[]),
    ("mpc-graph", Some("mpc-funcs"), &[]),
    ("mpc-onnx", None, &["mpc-graph"]),
    ("mpc-bench", Some("mpc-funcs"), &["mpc-graph", "mpc-onnx"]),
    ("mpc-cli", None, &["mpc-funcs", "mpc-graph", "mpc-onnx"]),
    ("mpc-py", Some("mpc-onnx"), &["mpc-cli"]),
    ("xtask", None, &[]),
];

/// The Python package goes to another registry.
const UNPUBLISHED: [&str; 3] = ["mpc-bench", "mpc-py", "xtask"];

fn metadata() -> Value {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn crates_depend_on_each_other_as_in_the_picture() {
    for package in list(&metadata()["packages"]) {
        let name = text(&package["name"]);
        let entry = PICTURE.iter().find(|entry| entry.0 == name);
        let (_, needed, allowed) = entry.unwrap_or_else(|| panic!("{name} is not in the picture"));
        let mut ours: BTreeSet<_> = list(&package["dependencies"])
            .filter(|dependency| dependency["path"].is_string())
            .map(|dependency| text(&dependency["name"]))
            .collect();
        if let Some(needed) = needed {
            assert!(ours.remove(needed), "{name} must depend on {needed}");
        }
        ours.retain(|dependency| !allowed.contains(dependency));
        assert!(ours.is_empty(), "{name} may not depend on {ours:?}");
        assert_eq!(package["publish"].is_null(), !UNPUBLISHED.contains(&name), "{name}: publish");
    }
}

#[test]
fn imports_run_one_way() {
    let metadata = metadata();
    let workspace = Path::new(text(&metadata["workspace_root"]));
    let read = |file: &Path| std::fs::read_to_string(workspace.join(file)).ok();
    let targets = list(&metadata["packages"]).flat_map(|package| list(&package["targets"]));
    let mut found = Vec::new();
    for target in targets.filter(|target| target["kind"][0] != "test") {
        let root = Path::new(text(&target["src_path"])).strip_prefix(workspace).unwrap();
        found.extend(circles(&Modules::load(root, &read)));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}
