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
