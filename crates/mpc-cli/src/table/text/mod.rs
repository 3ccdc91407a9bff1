//! Delimited text, as people and their programs save it.
//!
//! Each delimiter gives one reading of the first lines: its `record`s, the `profile` of its
//! columns, its `heading`, and so a `layout`. `guess` keeps the reading that explains the most, or
//! refuses if two remain. `rows` then holds the whole file to that layout.

mod cell;
mod doubts;
mod guess;
mod heading;
mod layout;
mod notation;
mod profile;
mod record;
mod rows;
mod window;

pub use self::rows::Text;
