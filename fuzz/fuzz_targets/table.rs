//! Text tables. The first byte picks the flags.

#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use mpc_cli::{Array, Failure, Options};

const FLAGS: [&[&str]; 10] = [
    &[],
    &["--columns", "2"],
    &["--columns", "u,v"],
    &["--columns", "2-", "--fill", "0"],
    &["--fill", "-1.5"],
    &["--decimal", "comma"],
    &["--decimal", "point", "--delimiter", "space"],
    &["--delimiter", "tab"],
    &["--skip", "1", "--until", "4"],
    &["--delimiter", "bar", "--columns", "1"],
];

static OPTIONS: LazyLock<[Options; FLAGS.len()]> =
    LazyLock::new(|| FLAGS.map(|flags| Options::parse(flags).unwrap()));

fuzz_target!(|data: &[u8]| {
    let [choice, text @ ..] = data else { return };
    let options = &OPTIONS[usize::from(choice.wrapping_sub(b'0')) % FLAGS.len()];
    let table = match Array::parse(Cursor::new(text.to_vec()), options) {
        Ok((table, _)) => table,
        Err(failure) => return assert!(matches!(failure, Failure::Input(_) | Failure::Usage(_))),
    };
    assert_eq!(table.values.len(), table.shape.iter().product());
    assert!(!table.values.is_empty() && !table.values.iter().any(|value| value.is_nan()));

    // What was read is read again from the plainest spelling.
    let line = |row: &[f64]| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>();
    let rows = table.values.chunks(table.shape.last().copied().unwrap_or(1));
    let plain: String = rows.map(|row| line(row).join(",") + "\n").collect();
    let (again, _) = Array::parse(Cursor::new(plain), &OPTIONS[0]).expect("a plain table is read");
    assert_eq!(*again.values, *table.values);
});
