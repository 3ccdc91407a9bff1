//! `mpc2` as its users run it: real processes, files in a scratch folder, and loopback.

mod desk;
mod functions;
mod local;
mod peers;
mod proxy;
mod tables;
