//! The value of `--columns`.

use std::ops::Range;

use unicode_normalization::UnicodeNormalization;

use crate::failure::{Failure, Result};
use crate::limits;

/// What stands above the rows.
#[derive(Default)]
pub struct Header<'a> {
    /// Each line that has a name for every column.
    pub names: &'a [Vec<String>],
    /// Whether there is any line above the rows.
    pub titled: bool,
}

/// The positions, from 0, that `list` picks in a table that ends with the columns `data`. An empty
/// list picks those.
pub fn columns(list: &[String], data: Range<usize>, header: &Header<'_>) -> Result<Vec<usize>> {
    limits::check(data.end as u64, limits::COLUMNS, "columns")?;
    let mut picked = Vec::new();
    for item in list.iter().map(|item| item.trim()) {
        let columns = resolve(item, data.end, header);
        picked
            .extend(columns.map_err(|cause| Failure::Usage(format!("--columns {item}: {cause}")))?);
        limits::check(picked.len() as u64, limits::COLUMNS, "columns")?;
    }
    Ok(if list.is_empty() { data.collect() } else { picked })
}

fn resolve(item: &str, width: usize, header: &Header<'_>) -> Result<Range<usize>, String> {
    let matching = |is_match: &dyn Fn(&String) -> bool| -> Vec<_> {
        let names_it =
            |column: usize| header.names.iter().any(|line| line.get(column).is_some_and(is_match));
        (0..width).filter(|&column| names_it(column)).collect()
    };
    let mut named = matching(&|name| name == item);
    if named.is_empty() {
        let folded = fold(item);
        named = matching(&|name| fold(name) == folded);
    }
    let is_numeral = item.chars().all(|c| c.is_ascii_digit() || c == '-');
    match (span(item, width), &named[..]) {
        (Some(span), []) => Ok(span),
        (Some(span), &[column]) if span != (column..column + 1) && !item.contains('-') => {
            let name = column + 1;
            Err(format!(
                "this is also the name of column {name}; give {item}-{item} or {name}-{name}"
            ))
        }
        (_, &[column]) => Ok(column..column + 1),
        (_, [_, _, ..]) => Err("several columns have this name; give a number".into()),
        _ if is_numeral => Err(format!("the table has the columns 1 to {width}")),
        _ if !header.names.is_empty() => Err("the header has no such name".into()),
        _ if header.titled => {
            Err("no line above the rows has one name a column; give a number".into())
        }
        _ => Err("the table has no header; give a number".into()),
    }
}

/// The positions that `3`, `2-5` or `2-` stand for, if a table of `width` columns has them.
pub fn span(item: &str, width: usize) -> Option<Range<usize>> {
    let item = item.trim();
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    let first: usize = first.parse().ok()?;
    let last = if last.is_empty() { width } else { last.parse().ok()? };
    (1 <= first && first <= last && last <= width).then(|| first - 1..last)
}

/// A name without its letter case, its spacing, or the choice of how to encode its accents.
pub fn fold(name: &str) -> String {
    let spaced = name.split_whitespace().collect::<Vec<_>>().join(" ");
    spaced.nfkd().collect::<String>().to_uppercase().to_lowercase()
}
