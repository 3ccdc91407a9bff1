//! The mpc2 command: real-number functions on secret-shared files between two hosts.

fn main() {}
