//! The manual's list of operators.

#[test]
fn the_manual_lists_just_the_supported_operators() {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/models.md");
    let page = std::fs::read_to_string(page).unwrap();
    let (_, section) = page.split_once("\n## Operators\n").unwrap();
    let lines = section.lines().skip_while(|line| !line.starts_with("|--")).skip(1);
    let mut listed = Vec::new();
    for row in lines.take_while(|line| line.starts_with('|')) {
        let (family, names) = row.trim_matches('|').split_once('|').unwrap();
        let domain = if family.contains("ai.onnx.ml") { "ai.onnx.ml." } else { "" };
        listed.extend(names.split(',').map(|name| format!("{domain}{}", name.trim())));
    }
    listed.sort();
    assert_eq!(listed, mpc_onnx::operators());
}

/// A seed that is refused at its first bytes would leave the fuzzer with nothing to build on.
#[test]
fn the_seeds_of_the_fuzz_targets_are_valid() {
    let seeds = |target: &str| {
        let folder = format!("{}/../../fuzz/seeds/{target}", env!("CARGO_MANIFEST_DIR"));
        let files = std::fs::read_dir(folder).unwrap();
        files.map(|file| std::fs::read(file.unwrap().path()).unwrap())
    };
    assert!(seeds("model").count() > 0 && seeds("plan").count() > 0);
    for seed in seeds("model") {
        mpc_onnx::Model::from_bytes(seed).unwrap();
    }
    for seed in seeds("plan") {
        mpc_onnx::graph::Plan::decode(&seed).unwrap();
    }
}
