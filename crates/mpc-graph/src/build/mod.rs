//! The operations that users call, written in the few that a graph has.

mod elementwise;
mod layout;
mod linear;
mod rows;
