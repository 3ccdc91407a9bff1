//! Keys, certificates and share files that a release wrote.
//!
//! Each folder that is named for a version holds two identities and some sharings, with the table
//! that the release revealed from each. Its `mpc2` always wrote an `id`, so that field was deleted
//! from `range` and `bare` before it read them.

use std::path::{Path, PathBuf};

use crate::desk::{Desk, numbers};

/// A desk with a copy of each release's files.
fn releases() -> Vec<Desk> {
    let paths = |folder: &Path| -> Vec<PathBuf> {
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
    };
    let copy = |folder: &PathBuf| {
        let desk = Desk::new();
        for file in paths(folder) {
            desk.write(file.file_name().unwrap().to_str().unwrap(), std::fs::read(&file).unwrap());
        }
        desk
    };
    let here = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let desks: Vec<_> = paths(&here).iter().filter(|path| path.is_dir()).map(copy).collect();
    assert!(!desks.is_empty());
    desks
}

fn sharings(desk: &Desk) -> Vec<String> {
    let name = |file: &String| file.strip_suffix(".0.shares").map(String::from);
    let names: Vec<_> = desk.files().iter().filter_map(name).collect();
    for fields in ["bare", "range", "id", "range-id"] {
        assert!(names.iter().any(|name| name == fields), "the sharing {fields} is missing");
    }
    names
}

#[test]
fn share_files_reveal_the_same_values() {
    for desk in releases() {
        for name in sharings(&desk) {
            let revealed = desk.run(&format!("reveal {name}.1.shares {name}.0.shares"));
            assert!(!revealed.stderr.contains("warning"), "{name}: {}", revealed.stderr);
            assert_eq!(revealed.succeeded(), desk.read(&format!("{name}.csv")), "{name}");
        }
        desk.ok("reveal id.0.shares id.1.shares -o now.npy");
        let [now, then] = ["now.npy", "id.npy"].map(|name| std::fs::read(desk.path(name)).unwrap());
        assert_eq!(now, then);
    }
}

#[test]
fn share_files_and_keys_serve_a_run_over_tls() {
    const KEYS: [&str; 2] = ["--key alice.key --peer bob.crt", "--key bob.key --peer alice.crt"];
    for desk in releases() {
        for (turn, name) in sharings(&desk).iter().enumerate() {
            let [listening, connecting] = [turn % 2, 1 - turn % 2].map(|party| {
                format!("run relu {name}.{party}.shares -o out{party} {}", KEYS[party])
            });
            for ended in desk.pair(&listening, &connecting) {
                ended.succeeded();
            }
            let mut expected = numbers(&desk.read(&format!("{name}.csv")));
            expected.iter_mut().for_each(|x| *x = x.max(0.0));
            assert_eq!(numbers(&desk.ok("reveal out0 out1")), expected, "{name}");
        }
    }
}

#[test]
fn the_optional_fields_keep_their_meaning() {
    for desk in releases() {
        let outside = "run relu range.0.shares -o out --plaintext --listen 127.0.0.1:0 --timeout 1";
        assert_eq!(desk.run(&format!("{outside} --range 1001..1002")).code, Some(2));

        let other = desk.read("id.1.shares").replace(" id=", " id=0");
        desk.write("other.1.shares", other);
        assert_eq!(desk.run("reveal id.0.shares other.1.shares").code, Some(3));
    }
}

/// Users read share files with programs of their own, as this does.
#[test]
fn new_share_files_have_the_released_form() {
    let desk = Desk::new();
    desk.write("x.csv", "-3.25,0\n1,17\n");
    desk.ok("share x.csv -o x --range -4..20");
    let mut sums = [0u64; 4];
    for party in 0..2 {
        let text = desk.read(&format!("x.{party}.shares"));
        let (header, rows) = text.split_once('\n').unwrap();
        let start = format!("# mpc2-shares v1 party={party} bits=37 frac=12 range=-4..20 ");
        assert!(header.starts_with(&start) && header.contains(" id="), "{header}");
        assert_eq!(rows.lines().map(|row| row.split(',').count()).collect::<Vec<_>>(), [2, 2]);
        for (sum, cell) in sums.iter_mut().zip(rows.split_terminator([',', '\n'])) {
            let share: u64 = cell.parse().unwrap();
            assert!(share < 1 << 37);
            *sum = (*sum + share) % (1 << 37);
        }
    }
    assert_eq!(sums, [(1 << 37) - 13_312, 0, 4096, 17 * 4096]);
}
