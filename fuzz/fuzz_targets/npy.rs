//! `.npy` files, from the byte after their magic. The first byte picks the flags.

#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use mpc_cli::{Array, Failure, Options};

const FLAGS: [&[&str]; 3] = [&[], &["--fill", "0"], &["--columns", "2-"]];

static OPTIONS: LazyLock<[Options; FLAGS.len()]> =
    LazyLock::new(|| FLAGS.map(|flags| Options::parse(flags).unwrap()));

fuzz_target!(|data: &[u8]| {
    let [choice, bytes @ ..] = data else { return };
    let options = &OPTIONS[usize::from(*choice) % FLAGS.len()];
    match Array::parse(Cursor::new([b"\x93NUMPY", bytes].concat()), options) {
        Ok((array, _)) => {
            assert_eq!(array.values.len(), array.shape.iter().product());
            assert!((1..bytes.len()).contains(&array.values.len()));
            assert!(!array.values.iter().any(|value| value.is_nan()));
        }
        Err(failure) => assert!(matches!(failure, Failure::Input(_) | Failure::Usage(_))),
    }
});
