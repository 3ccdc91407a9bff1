//! Circles of imports.
//!
//! At every level of a crate's tree, the sibling modules must form no cycle, where a folder counts as
//! one. Nor may a child and its parent's own file each use the other's items. A method is not a path,
//! so one that is defined away from its type counts for the type's module.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::modules::Modules;

/// A child by its name, or the parent's own file.
type Node = Option<String>;

/// The uses among the children of one module, each with the files that make it.
type Level = BTreeMap<(Node, Node), BTreeMap<String, String>>;

/// A description of each circle.
pub fn circles(modules: &Modules) -> Vec<String> {
    let mut levels = BTreeMap::<_, Level>::new();
    for used in modules.uses() {
        let shared = used.from.iter().zip(&used.to).take_while(|(from, to)| from == to).count();
        let edge = (used.from.get(shared).cloned(), used.to.get(shared).cloned());
        let [from, to] = [used.from, &used.to].map(|module| modules.0[module].file.display());
        let files = levels.entry(&used.from[..shared]).or_default().entry(edge).or_default();
        files.entry(format!("{from} uses {to}")).or_insert_with(|| used.path.join("::"));
    }
    let mut found = Vec::new();
    for level in levels.values() {
        for members in knots(level) {
            let names: Vec<_> =
                members.iter().map(|node| node.as_deref().unwrap_or("the parent")).collect();
            let mut text = format!("a circle of {}:\n", names.join(", "));
            let inside =
                level.iter().filter(|((a, b), _)| members.contains(a) && members.contains(b));
            for (files, path) in inside.flat_map(|(_, files)| files) {
                text += &format!("    {files}, as in `{path}`\n");
            }
            found.push(text);
        }
    }
    found
}

/// The sets of siblings that all reach each other, and each child that goes both ways with the parent.
fn knots(level: &Level) -> BTreeSet<BTreeSet<&Node>> {
    let mut knots = BTreeSet::new();
    for (from, to) in level.keys() {
        if from.is_some() && to.is_some() {
            let ahead = reach(level, from).into_iter();
            knots.insert(ahead.filter(|node| reach(level, node).contains(from)).collect());
        } else if level.contains_key(&(to.clone(), from.clone())) {
            knots.insert(BTreeSet::from([from, to]));
        }
    }
    knots.retain(|members| !members.is_empty());
    knots
}

/// The siblings that `start` uses, directly or through others.
fn reach<'a>(level: &'a Level, start: &'a Node) -> BTreeSet<&'a Node> {
    let mut reached = BTreeSet::new();
    let mut waiting = vec![start];
    while let Some(node) = waiting.pop() {
        let next = level.keys().filter(|(from, to)| from == node && to.is_some());
        waiting.extend(next.map(|(_, to)| to).filter(|to| reached.insert(*to)));
    }
    reached
}

/// The circles of a crate in which `a` uses `b`, and the folder `c` uses its child `d` and `a`.
fn with(file: &str, addition: &str) -> Vec<String> {
    let files = [
        ("lib.rs", "mod a; mod b; mod c; pub use a::{A, b}; pub use c::D as E; pub use other::X;"),
        ("a.rs", "use crate::b::B; pub struct A(B); pub fn b() {}"),
        ("b.rs", "pub struct B;"),
        ("c/mod.rs", "mod d; mod e; pub use d::D; pub use e::*; pub struct C(D, super::A);"),
        ("c/d.rs", "pub struct D;"),
        ("c/e.rs", "pub struct F; define!(G);"),
    ];
    let read = |path: &Path| {
        let (name, text) = files.iter().find(|(name, _)| path == Path::new(name))?;
        Some(format!("{text} {}", if *name == file { addition } else { "" }))
    };
    circles(&Modules::load(Path::new("lib.rs"), &read))
}

#[test]
fn each_way_to_close_a_circle_is_found() {
    for (file, addition, members) in [
        ("b.rs", "use crate::a::A;", "a, b"),
        ("b.rs", "use crate::{A as Other};", "a, b"),
        ("b.rs", "use crate::a;", "a, b"),
        ("b.rs", "use super::*; fn f(_: A) {}", "a, b"),
        ("b.rs", "fn f() { crate::b() }", "a, b"),
        ("b.rs", "fn f() { use super::a::*; }", "a, b"),
        ("b.rs", "fn f() { vec![(1, crate::A::new())]; }", "a, b"),
        ("b.rs", "mod inner { type T = Vec<super::super::A>; }", "a, b"),
        ("b.rs", "pub use crate::E;", "a, b, c"),
        ("b.rs", "use crate::c; type T = c::F;", "a, b, c"),
        ("b.rs", "use crate::c::G;", "a, b, c"),
        ("c/d.rs", "use super::C;", "the parent, d"),
    ] {
        let found = with(file, addition);
        assert_eq!(found.len(), 1, "{addition}: {found:?}");
        assert!(found[0].starts_with(&format!("a circle of {members}:")), "{addition}: {found:?}");
        assert!(found[0].contains(&format!("{file} uses")), "{addition}: {found:?}");
    }
}

#[test]
fn what_is_no_circle_passes() {
    for (file, addition) in [
        ("b.rs", "use crate::X;"),
        ("b.rs", "#[cfg(test)] mod tests { use crate::A; }"),
        ("b.rs", "#[doc = \"[crate::A]\"] pub(in crate::a) fn f() {}"),
        ("c/e.rs", "use super::{C, D};"),
    ] {
        assert_eq!(with(file, addition), [""; 0], "{addition}");
    }
}
