//! Graphs in the clear, their plans, and their runs on shares.

mod builder;
mod desk;
mod exponentials;
mod planner;
mod runs;
mod secrecy;
mod stages;
