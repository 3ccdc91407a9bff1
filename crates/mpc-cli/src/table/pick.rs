//! The value of `--columns`.

use crate::failure::{Failure, Result};
use crate::limits;

/// The positions, from 0, that `list` picks among `width` columns. An empty list picks all.
pub fn columns(list: &[String], width: usize, names: &[String]) -> Result<Vec<usize>> {
    limits::check(width as u64, limits::COLUMNS, "columns")?;
    let mut picked = Vec::new();
    for item in list.iter().map(|item| item.trim()) {
        let refuse = |cause: String| Err(Failure::Usage(format!("--columns {item}: {cause}")));
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let last = if last.is_empty() { Ok(width) } else { last.parse() };
        let named: Vec<_> =
            (0..names.len().min(width)).filter(|&index| names[index] == item).collect();
        match (first.parse::<usize>().ok().zip(last.ok()), &named[..]) {
            (_, [only]) => picked.push(*only),
            (_, [_, _, ..]) => {
                return refuse("several columns have this name; give a number".into());
            }
            (Some((first, last)), _) if 1 <= first && first <= last && last <= width => {
                picked.extend(first - 1..last)
            }
            (Some(_), _) => return refuse(format!("the table has the columns 1 to {width}")),
            (None, _) if names.is_empty() => {
                return refuse("the table has no header; give a number".into());
            }
            (None, _) => return refuse("the header has no such name".into()),
        }
        limits::check(picked.len() as u64, limits::COLUMNS, "columns")?;
    }
    Ok(if list.is_empty() { (0..width).collect() } else { picked })
}
