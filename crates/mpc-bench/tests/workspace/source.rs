//! What the text of one module defines, imports and mentions. Test code is left out.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, ItemMod, UseTree, Visibility};

/// The segments of a path.
pub type Segments = Vec<String>;

pub struct Import {
    /// The name that it binds, which is `*` for a glob.
    pub name: String,
    pub path: Segments,
    pub reexport: bool,
}

#[derive(Default)]
pub struct Source {
    pub children: Vec<ItemMod>,
    /// The names of its items. That of a macro ends in `!`.
    pub defined: BTreeSet<String>,
    /// Whether it calls a macro that may define further items.
    pub generates: bool,
    pub imports: Vec<Import>,
    pub mentions: BTreeSet<Segments>,
    variables: BTreeSet<String>,
}

impl Source {
    pub fn of(items: &[Item]) -> Self {
        let mut source = Self::default();
        for item in items {
            source.defined.extend(header(item).1);
            source.generates |= matches!(item, Item::Macro(call) if call.ident.is_none());
            source.visit_item(item);
        }
        source.mentions.retain(|path| path.len() > 1 || !source.variables.contains(&path[0]));
        source
    }

    fn import(&mut self, tree: &UseTree, mut path: Segments, reexport: bool) {
        let (last, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(&step.tree, path, reexport);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(tree, path.clone(), reexport));
            }
            UseTree::Name(name) => (Some(&name.ident), None),
            UseTree::Rename(rename) => (Some(&rename.ident), Some(rename.rename.to_string())),
            UseTree::Glob(_) => (None, Some("*".into())),
        };
        path.extend(last.filter(|last| *last != "self").map(ToString::to_string));
        let name = alias.unwrap_or_else(|| path[path.len() - 1].clone());
        self.imports.push(Import { name, path, reexport });
    }

    /// The body of a macro has no grammar, so every run of `a::b::c` in it is taken for a path.
    fn scan(&mut self, tokens: TokenStream) {
        let mut path = Segments::new();
        let mut punctuation = String::new();
        for token in tokens {
            if let TokenTree::Punct(mark) = &token {
                punctuation.push(mark.as_char());
                continue;
            }
            if punctuation != "::" {
                self.mention(std::mem::take(&mut path));
            }
            match token {
                TokenTree::Ident(name) if punctuation != "." => path.push(name.to_string()),
                TokenTree::Group(group) => self.scan(group.stream()),
                _ => {}
            }
            punctuation.clear();
        }
        self.mention(path);
    }

    fn mention(&mut self, path: Segments) {
        if !path.is_empty() && path != ["self"] {
            self.mentions.insert(path);
        }
    }
}

impl Visit<'_> for Source {
    fn visit_item(&mut self, item: &Item) {
        if header(item).0.iter().any(is_for_tests) {
            return;
        }
        match item {
            Item::Mod(child) => self.children.push(child.clone()),
            Item::Use(line) => {
                self.import(&line.tree, Vec::new(), !matches!(line.vis, Visibility::Inherited));
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if let Some(name) = call.path.get_ident() {
            self.mention(vec![format!("{name}!")]);
        }
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.variables.insert(pattern.ident.to_string());
    }

    fn visit_attribute(&mut self, _: &Attribute) {}

    fn visit_visibility(&mut self, _: &Visibility) {}
}

/// An item's attributes, and the name that it defines.
fn header(item: &Item) -> (&[Attribute], Option<String>) {
    let (attributes, name) = match item {
        Item::Const(item) => (&item.attrs, Some(&item.ident)),
        Item::Enum(item) => (&item.attrs, Some(&item.ident)),
        Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
        Item::Static(item) => (&item.attrs, Some(&item.ident)),
        Item::Struct(item) => (&item.attrs, Some(&item.ident)),
        Item::Trait(item) => (&item.attrs, Some(&item.ident)),
        Item::Type(item) => (&item.attrs, Some(&item.ident)),
        Item::Union(item) => (&item.attrs, Some(&item.ident)),
        Item::Impl(item) => (&item.attrs, None),
        Item::Mod(item) => (&item.attrs, None),
        Item::Use(item) => (&item.attrs, None),
        Item::Macro(item) => {
            return (&item.attrs, item.ident.as_ref().map(|name| format!("{name}!")));
        }
        _ => return (&[], None),
    };
    (attributes, name.map(ToString::to_string))
}

fn is_for_tests(attribute: &Attribute) -> bool {
    let Ok(list) = attribute.meta.require_list() else { return false };
    let condition = list.tokens.to_string().replace(' ', "");
    list.path.is_ident("cfg") && (condition == "test" || condition.starts_with("all(test,"))
}
