//! Two sessions against each other, and against peers that misbehave.

mod agreement;
mod faults;
mod flow;
mod join;
mod pair;
mod supply;
mod transfers;
