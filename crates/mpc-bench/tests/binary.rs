//! The binary: the tables between two processes, and the regression check.

use std::net::TcpListener;
use std::process::{Command, Output};

fn bench(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mpc-bench"));
    command.args(arguments.split(' '));
    command
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

#[test]
fn two_hosts_measure_a_table_and_report_it() {
    let (folder, address) = (
        tempfile::tempdir().unwrap(),
        TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap(),
    );
    let party = |side: &str| {
        bench(&format!(
            "tables --quick --table exp --row 16 --json rows --out out {side} {address}"
        ))
        .current_dir(&folder)
        .output()
        .unwrap()
    };
    let [zero, one] = std::thread::scope(|scope| {
        [scope.spawn(|| party("--party 0 --listen")), scope.spawn(|| party("--party 1 --connect"))]
            .map(|thread| thread.join().unwrap())
    });
    assert!(zero.status.success() && one.status.success(), "{}{}", text(&zero), text(&one));
    assert!(
        ["left", "published MiB", "on silent OT", "Theoretical cost"]
            .iter()
            .all(|part| text(&one).contains(part))
    );

    let rows: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("rows")).unwrap()).unwrap();
    let fields: Vec<_> = rows[2].as_object().unwrap().keys().map(String::as_str).collect();
    assert_eq!(
        fields.join(" "),
        "bytes elements emulator flights link max_ulp mean_ulp peak_rss_bytes profile row seconds table"
    );
    assert_eq!((&rows[2]["profile"], &rows[2]["elements"]), (&"fast".into(), &16_384.into()));
    assert!(
        ["report.md", "traffic.svg", "time.svg", "error.svg"].iter().all(|file| folder
            .path()
            .join("out")
            .join(file)
            .exists())
    );
}

/// The baseline is made to look better than the code, which is what a regression leaves.
#[test]
fn the_check_catches_a_planted_regression() {
    const CASE: &str = "exp/16 fast";
    let committed = include_str!("../baseline.tsv");
    let line = committed.lines().find(|line| line.starts_with(CASE)).unwrap();
    let check = |column: usize, planted: &str| {
        let (file, mut cells) =
            (tempfile::NamedTempFile::new().unwrap(), line.split('\t').collect::<Vec<_>>());
        cells[column] = planted;
        std::fs::write(&file, committed.replace(line, &cells.join("\t"))).unwrap();
        let output =
            bench("check --baseline").arg(file.path()).args(["--only", CASE]).output().unwrap();
        (output.status.success(), text(&output))
    };
    assert!(check(0, CASE).0);
    for (column, planted, report) in [
        (1, "1000", "bytes 1000 ->"),
        (2, "3", "flights 3 ->"),
        (3, "0.1", "max ULP 0.1 ->"),
        (4, "0", "PROTOCOL_VERSION is still"),
    ] {
        let (passed, printed) = check(column, planted);
        assert!(!passed && printed.contains(report), "{printed}");
    }
}
