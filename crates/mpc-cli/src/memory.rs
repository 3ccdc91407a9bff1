//! How much memory the system would let this process have.
//!
//! Linux grants what it cannot give, and later kills the process without a word. So a table that
//! is held in memory is measured against the limits that the system states.

use std::path::Path;
use std::sync::LazyLock;

use crate::failure::{Failure, Result};

/// A value takes 8 bytes, and as many again while its vector moves to a larger place.
const BYTES_PER_VALUE: u64 = 16;

static CEILING: LazyLock<Option<u64>> =
    LazyLock::new(|| ceiling(|path| std::fs::read_to_string(path).ok()));

/// Refuses to hold this many values if they cannot fit.
pub fn check(values: u64) -> Result<()> {
    match *CEILING {
        Some(bytes) if values > bytes / BYTES_PER_VALUE => Err(Failure::Other(format!(
            "out of memory: the table does not fit the {} MiB that the system allows; `mpc2 share` \
             and `mpc2 run` take one file in blocks",
            bytes >> 20
        ))),
        _ => Ok(()),
    }
}

/// The least of the machine's memory and the limits of this process's control groups, with the
/// swap that they allow.
fn ceiling(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let machine = read("/proc/meminfo".as_ref())?;
    let total = |key: &str| {
        let line = machine.lines().find_map(|line| line.strip_prefix(key))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    };
    let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let limit = |name: &str, most: u64| {
        let file = |group: &Path| format!("/sys/fs/cgroup{}/{name}", group.display());
        let texts = Path::new(own).ancestors().filter_map(|group| read(file(group).as_ref()));
        texts.filter_map(|text| text.trim().parse().ok()).fold(most, u64::min)
    };
    Some(limit("memory.max", total("MemTotal:")?) + limit("memory.swap.max", total("SwapTotal:")?))
}

#[test]
fn the_tightest_limit_counts() {
    let files = [
        ("/proc/meminfo", "MemTotal:  8000 kB\nSwapTotal:  2 kB\n"),
        ("/proc/self/cgroup", "0::/outer/inner\n"),
        ("/sys/fs/cgroup/outer/inner/memory.max", "max\n"),
        ("/sys/fs/cgroup/outer/memory.max", "50000\n"),
        ("/sys/fs/cgroup/memory.swap.max", "0\n"),
    ];
    let with_first = |count: usize| {
        ceiling(|path| files[..count].iter().find(|file| path == file.0).map(|file| file.1.into()))
    };
    assert_eq!([0, 3, 4, 5].map(with_first), [None, Some(8002 << 10), Some(52_048), Some(50_000)]);
}
