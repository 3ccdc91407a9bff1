//! Models that the tests build themselves. `conformance.py` runs those that need Python.

mod manual;
mod operators;
mod patterns;
mod reading;
mod run;
mod secrecy;
mod sketch;
