//! Graphs in the clear, their plans, and their runs on shares.

mod builder;
