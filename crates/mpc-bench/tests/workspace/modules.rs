//! A crate's tree of modules, and which of them defines what a path names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use syn::{Expr, ExprLit, Item, ItemMod, Lit};

use crate::source::{Segments, Source};

/// A chain of re-exports that is longer than this leads back to its start.
const LONGEST_CHAIN: usize = 8;

pub struct Module {
    pub file: PathBuf,
    source: Source,
}

/// The modules by their paths from the crate's root.
pub struct Modules(pub BTreeMap<Segments, Module>);

/// One module's use of something that another file defines.
pub struct Use<'a> {
    pub from: &'a [String],
    pub to: Segments,
    pub path: &'a [String],
}

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

impl Modules {
    pub fn load(root: &Path, read: Read<'_>) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.add(Vec::new(), root, root.parent().unwrap(), &parse(root, read), read);
        modules
    }

    /// Adds a module, and its children, whose files are in `folder`.
    fn add(&mut self, path: Segments, file: &Path, folder: &Path, items: &[Item], read: Read<'_>) {
        let source = Source::of(items);
        for child in &source.children {
            let name = child.ident.to_string();
            let folder_of_child = folder.join(&name);
            let path = [&path[..], &[name]].concat();
            if let Some((_, items)) = &child.content {
                self.add(path, file, &folder_of_child, items, read);
            } else if let Some(given) = path_attribute(child) {
                let file = file.with_file_name(given);
                self.add(path, &file, file.parent().unwrap(), &parse(&file, read), read);
            } else {
                let flat = folder_of_child.with_extension("rs");
                let file =
                    if read(&flat).is_some() { flat } else { folder_of_child.join("mod.rs") };
                self.add(path, &file, &folder_of_child, &parse(&file, read), read);
            }
        }
        self.0.insert(path, Module { file: file.into(), source });
    }

    /// Every use, but for a parent's re-exports of what is below it.
    pub fn uses(&self) -> Vec<Use<'_>> {
        let mut uses = Vec::new();
        for (from, Module { file, source }) in &self.0 {
            let imports = source.imports.iter().map(|import| (&import.path, import.reexport, true));
            let mentions = source.mentions.iter().map(|path| (path, false, false));
            for (path, reexport, imported) in imports.chain(mentions) {
                let item = self.home(from, path, false, 0);
                let module = || self.home(from, path, true, 0).filter(|_| imported);
                // `use super::*` and `use crate::folder` name no item. Their users do.
                let module = || module().filter(|to| self.0[to].source.children.is_empty());
                let Some(to) = item.or_else(module) else { continue };
                if self.0[&to].file != *file && !(reexport && to.starts_with(from)) {
                    uses.push(Use { from, to, path });
                }
            }
        }
        uses
    }

    /// The module that `path` names from within `at`, or if not `module`, the one that defines the
    /// item. Paths into other crates have none.
    fn home(&self, at: &[String], path: &[String], module: bool, depth: usize) -> Option<Segments> {
        let Some((name, rest)) = path.split_first() else { return module.then(|| at.into()) };
        let source = &self.0.get(at).filter(|_| depth < LONGEST_CHAIN)?.source;
        let parent = at.split_last().map(|(_, parent)| parent);
        let child = [at, &path[..1]].concat();
        let inside = |next: &[String]| {
            let generated = || self.generator(next, rest.first()?).filter(|_| !module);
            self.home(next, rest, module, depth).or_else(generated)
        };
        match name.as_str() {
            "crate" => return inside(&[]),
            "self" => return inside(at),
            "super" => return inside(parent?),
            // A function may have the name of a module.
            _ if self.0.contains_key(&child) && (module || !rest.is_empty()) => {
                return inside(&child);
            }
            _ if source.defined.contains(name) && !module => return Some(at.into()),
            _ if name.ends_with('!') => return self.home(parent?, path, module, depth),
            _ => {}
        }
        source.imports.iter().find_map(|import| {
            if import.name == *name {
                return self.home(at, &[&import.path, rest].concat(), module, depth + 1);
            }
            let glob = Some(import).filter(|import| import.name == "*" && depth < 2)?;
            self.home(&self.home(at, &glob.path, true, depth + 2)?, path, module, depth + 1)
        })
    }

    /// The module whose macro must be what defines `name` in `at`, since nothing else does.
    fn generator(&self, at: &[String], name: &str) -> Option<Segments> {
        let source = &self.0[at].source;
        let explained = ["self", "super"].contains(&name)
            || source.imports.iter().any(|import| import.name == name)
            || source.children.iter().any(|child| child.ident == name);
        if explained || source.generates {
            return (!explained).then(|| at.into());
        }
        let globs = source.imports.iter().filter(|import| import.name == "*");
        globs
            .filter_map(|glob| self.home(at, &glob.path, true, 0))
            .filter(|target| target.len() > at.len())
            .find_map(|target| self.generator(&target, name))
    }
}

fn parse(file: &Path, read: Read<'_>) -> Vec<Item> {
    let text = read(file).unwrap_or_else(|| panic!("cannot read {}", file.display()));
    syn::parse_file(&text).unwrap_or_else(|error| panic!("{}: {error}", file.display())).items
}

fn path_attribute(module: &ItemMod) -> Option<String> {
    let attribute = module.attrs.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}
