//! The shape of the workspace.

use std::process::Command;

use serde_json::Value;

const CHAIN: [&str; 6] = ["mpc-net", "mpc-ot", "mpc-prims", "mpc-mw", "mpc-funcs", "mpc-bench"];

#[test]
fn each_crate_depends_on_just_the_one_before_it() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    assert_eq!(packages.len(), CHAIN.len() + 2);

    for package in packages {
        let name = package["name"].as_str().unwrap();
        let dependencies = package["dependencies"].as_array().unwrap().iter();
        let ours: Vec<_> = dependencies
            .filter(|dependency| dependency["path"].is_string())
            .map(|dependency| &dependency["name"])
            .collect();
        let before = match name {
            "mpc-cli" => Some("mpc-funcs"),
            _ => CHAIN.windows(2).find(|pair| pair[1] == name).map(|pair| pair[0]),
        };
        assert_eq!(ours, Vec::from_iter(before), "{name}");
        assert_eq!(package["publish"].is_null(), !["mpc-bench", "xtask"].contains(&name), "{name}");
    }
}
