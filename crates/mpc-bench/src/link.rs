//! The link setting by its name, on the command line and between the parties.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mpc_funcs::Link;
use serde::{Deserialize, Deserializer, Serializer, de};

pub(crate) const LINKS: [Link; 3] = [Link::Fast, Link::Medium, Link::Slow];

fn named(name: &str) -> Result<Link, String> {
    let link = LINKS.into_iter().find(|link| link.to_string() == name);
    link.ok_or_else(|| format!("`{name}` is not a link setting"))
}

pub(crate) fn parser() -> impl TypedValueParser<Value = Link> {
    PossibleValuesParser::new(LINKS.map(|link| &*link.to_string().leak()))
        .try_map(|name| named(&name))
}

pub(crate) fn serialize<S: Serializer>(link: &Link, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(link)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Link, D::Error> {
    named(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}
