//! The first line of a share file.

use std::collections::BTreeMap;

use mpc_funcs::{Format, Role};

use crate::limits;
use crate::range::{self, Range};
use crate::shape::Shape;

pub const MAGIC: &str = "# mpc2-shares";
const VERSION: &str = "v1";
const KEYS: [&str; 7] = ["party", "bits", "frac", "range", "id", "shape", "masks"];
const ID_CHARS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub party: Role,
    pub format: Format,
    pub range: Range,
    /// The same in both halves of a sharing.
    pub id: Option<String>,
    /// The axes of an array, unless its lines tell them.
    pub axes: Option<Vec<u64>>,
    /// Whether the least value of the range stands for a mask.
    pub masks: bool,
}

impl Header {
    pub(super) fn parse(line: &str) -> Result<Self, String> {
        let absent = || {
            format!(
                "this is not a share file, which starts with `{MAGIC} {VERSION}`; `mpc2 share` makes them"
            )
        };
        let mut words = line.strip_prefix(MAGIC).ok_or_else(absent)?.split_whitespace();
        if words.next() != Some(VERSION) {
            return Err(format!("its version is not {VERSION}, the only one that this mpc2 reads"));
        }
        let mut fields = BTreeMap::new();
        for (number, word) in (1..).zip(words) {
            let field = word.split_once('=').filter(|(key, _)| KEYS.contains(key));
            let unknown = || format!("field {number} is none of {}=", KEYS.join("=, "));
            let (key, value) = field.ok_or_else(unknown)?;
            if fields.insert(key, value).is_some() {
                return Err(format!("{key}= is there twice"));
            }
        }
        let number = |key: &str| {
            fields
                .get(key)
                .and_then(|value| value.parse().ok())
                .ok_or_else(|| format!("{key}= is missing or not a number"))
        };
        let party = *[Role::Zero, Role::One]
            .get(number("party")? as usize)
            .ok_or("party= is not 0 or 1")?;
        let format =
            Format::new(number("bits")?, number("frac")?).map_err(|error| error.to_string())?;
        let range = range::parse(fields.get("range").unwrap_or(&".."), format)
            .map_err(|cause| format!("range= {cause}"))?;
        let id = fields.get("id").map(|id| id.to_string());
        if id.as_ref().is_some_and(|id| {
            !(1..=ID_CHARS).contains(&id.len()) || !id.bytes().all(|byte| byte.is_ascii_graphic())
        }) {
            return Err(format!("id= is not 1 to {ID_CHARS} ASCII characters"));
        }
        let axes = fields.get("shape").map(|text| parse_axes(text)).transpose()?;
        if fields.get("masks").is_some_and(|&value| value != "least") {
            return Err("masks= is not `least`".into());
        }
        Ok(Self { party, format, range, id, axes, masks: fields.contains_key("masks") })
    }

    /// The raw value that stands for a mask.
    pub fn mark(&self) -> Option<i64> {
        self.masks.then_some(*self.range.start())
    }

    pub(super) fn line(&self) -> String {
        let (party, bits, frac) = (self.party.index(), self.format.bits(), self.format.frac());
        let mut line = format!("{MAGIC} {VERSION} party={party} bits={bits} frac={frac}");
        if self.range != self.format.raw_range() {
            line += &format!(" range={}", range::show(&self.range, self.format));
        }
        line.extend(self.id.iter().map(|id| format!(" id={id}")));
        if let Some(axes) = &self.axes {
            line += &format!(" shape={}", Shape::array(axes.clone()).word());
        }
        line + if self.masks { " masks=least\n" } else { "\n" }
    }
}

fn parse_axes(text: &str) -> Result<Vec<u64>, String> {
    let axes = text.split_terminator('x').take(limits::AXES + 1).map(|axis| axis.parse().ok());
    let axes = axes.collect::<Option<Vec<_>>>().filter(|axes| axes.len() <= limits::AXES);
    axes.ok_or_else(|| "shape= is not of the form 2x3x4".into())
}

/// An id, from 64 random bits.
pub fn id(random: u64) -> Option<String> {
    Some(format!("{random:016x}"))
}
