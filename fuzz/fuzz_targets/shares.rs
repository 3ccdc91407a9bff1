//! Share files.

#![no_main]

use std::io::Cursor;

use libfuzzer_sys::fuzz_target;
use mpc_cli::{Failure, count_shares};

fuzz_target!(|data: &[u8]| {
    match count_shares(Cursor::new(data.to_vec())) {
        // A share takes a digit, and a comma or a line end.
        Ok(count) => assert!((1..=data.len() as u64 / 2).contains(&count)),
        Err(failure) => assert!(matches!(failure, Failure::Input(_))),
    }
});
