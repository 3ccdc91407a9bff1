//! Every released command, flag, value and default, by what it does.

use crate::desk::{Desk, numbers};

/// Each function with its flags, and its results on 0.5 and 3.
const FUNCTIONS: [(&str, [f64; 2]); 22] = [
    ("exp-neg", [0.60653, 0.04979]),
    ("exp", [1.64872, 20.08554]),
    ("exp --base 9", [3.0, 729.0]),
    ("sin", [0.47943, 0.14112]),
    ("cos", [0.87758, -0.98999]),
    ("div --divisor 4", [0.125, 0.75]),
    ("trunc --shift 1", [0.25, 1.5]),
    ("softmax", [0.07586, 0.92414]),
    ("sigmoid", [0.62246, 0.95257]),
    ("tanh", [0.46212, 0.99505]),
    ("gelu", [0.34573, 2.99595]),
    ("silu", [0.31123, 2.85772]),
    ("erf", [0.52050, 0.99998]),
    ("softplus", [0.97408, 3.04859]),
    ("relu", [0.5, 3.0]),
    ("abs", [0.5, 3.0]),
    ("recip", [2.0, 0.33333]),
    ("sqrt", [std::f64::consts::FRAC_1_SQRT_2, 1.73205]),
    ("rsqrt", [std::f64::consts::SQRT_2, 0.57735]),
    ("log", [-std::f64::consts::LN_2, 1.09861]),
    ("layernorm", [-1.0, 1.0]),
    ("layernorm --epsilon 1", [-0.78087, 0.78087]),
];

/// The flags that say how to read a table, a file that needs them, and the values in it.
const TABLES: [(&str, &str, &str); 14] = [
    ("", "a,b\n1.5,2\n", "1.5,2\n"),
    ("", "1,5;2\n", "1.5,2\n"),
    ("", "0.0003\n16777215\n", "0.000244140625\n16777215\n"),
    ("--bits 40 --frac 1", "0.4\n100000000000\n", "0.5\n100000000000\n"),
    ("--range -1..2", "2\n", "2\n"),
    ("--columns 1,3-4,e", "a,b,c,d,e\n1,2,3,4,5\n", "1,3,4,5\n"),
    ("--skip 1", "7\n8\n", "8\n"),
    ("--delimiter comma", "1,2\n", "1,2\n"),
    ("--delimiter semicolon", "1;2\n", "1,2\n"),
    ("--delimiter tab", "1\t2\n", "1,2\n"),
    ("--delimiter bar", "1|2\n", "1,2\n"),
    ("--delimiter space", "1 \t 2\n", "1,2\n"),
    ("--decimal point", "1,250;2\n", "1250,2\n"),
    ("--decimal comma", "1,250;2\n", "1.25,2\n"),
];

/// Runs both parties of `run` on the sharing `x`, with these arguments, and gives their exit codes.
fn run(desk: &Desk, [zero, one]: [&str; 2]) -> [Option<i32>; 2] {
    let listening = format!("run {zero} x.0.shares -o y0 --plaintext");
    let connecting = format!("run {one} x.1.shares --output y1 --plaintext");
    desk.pair(&listening, &connecting).map(|ended| ended.code)
}

fn desk_with_a_sharing() -> Desk {
    let desk = Desk::new();
    desk.write("x.csv", "0.5,3\n");
    desk.ok("share x.csv --output x --range 0.25..4");
    desk
}

#[test]
fn each_function_computes_what_it_did() {
    let desk = desk_with_a_sharing();
    for (function, expected) in FUNCTIONS {
        assert_eq!(run(&desk, [function; 2]), [Some(0); 2], "{function}");
        for command in ["reveal y0 y1".into(), format!("eval {function} x.csv")] {
            let results = numbers(&desk.ok(&command));
            let near = |at: usize| (results[at] - expected[at]).abs() < 2.1 / 4096.0;
            assert!(results.len() == 2 && near(0) && near(1), "{function}, {command}: {results:?}");
        }
    }
}

#[test]
fn each_way_to_read_a_table_gives_what_it_did() {
    let desk = Desk::new();
    for (flags, table, values) in TABLES {
        desk.write("table", table);
        assert_eq!(desk.ok(&format!("eval relu table {flags}")), values, "{flags}");
        desk.ok(&format!("share table -o x {flags}"));
        assert_eq!(desk.ok("reveal x.0.shares x.1.shares"), values, "{flags}");
    }
}

#[test]
fn tables_come_from_and_go_to_the_same_places() {
    let desk = desk_with_a_sharing();
    for command in ["eval relu x.csv", "reveal x.0.shares x.1.shares"] {
        for flag in ["-o", "--output"] {
            assert_eq!(desk.ok(&format!("{command} {flag} out.csv")), "");
            assert_eq!(desk.read("out.csv"), "0.5,3\n");
            std::fs::remove_file(desk.path("out.csv")).unwrap();
        }
        desk.ok(&format!("{command} -o out.npy"));
        assert!(std::fs::read(desk.path("out.npy")).unwrap().starts_with(b"\x93NUMPY"));
        assert_eq!(desk.ok("eval relu out.npy"), "0.5,3\n");
    }
    let piped = |arguments| {
        let table = std::fs::File::open(desk.path("x.csv")).unwrap();
        crate::desk::Running::new(desk.command(arguments).stdin(table)).wait().succeeded()
    };
    assert_eq!(piped("eval relu -"), "0.5,3\n");
    piped("share - -o piped");
    assert_eq!(desk.ok("reveal piped.0.shares piped.1.shares"), "0.5,3\n");
}

#[test]
fn the_settings_of_a_party_are_taken() {
    let desk = desk_with_a_sharing();
    for flags in
        ["--profile fast", "--profile paper", "--timeout 30.5", "--threads 2", "--range 0..3"]
    {
        assert_eq!(desk.ok(&format!("eval relu x.csv {flags}")), "0.5,3\n");
        assert_eq!(run(&desk, [&*format!("relu {flags}"); 2]), [Some(0); 2], "{flags}");
    }
    // The parties must agree on the profile, so this shows its default.
    assert_eq!(run(&desk, ["relu", "relu --profile fast"]), [Some(0); 2]);
    assert_eq!(run(&desk, ["relu", "relu --profile paper"]), [Some(4); 2]);
}

/// These two show in no result.
#[test]
fn the_help_gives_the_same_timeout_and_threads() {
    for command in ["eval", "run"] {
        let help = Desk::new().ok(&format!("{command} --help"));
        for (flag, default) in [("  --timeout <", "60]"), ("  --threads <", "1]")] {
            let (_, after) = help.split_once(flag).unwrap();
            let (_, given) = after.split_once("[default: ").unwrap();
            assert!(given.starts_with(default), "{command}{flag}");
        }
    }
}

#[test]
fn help_and_version_answer() {
    let desk = Desk::new();
    for command in ["", "eval", "share", "run", "reveal", "keygen"] {
        for asked in
            [format!("{command} -h"), format!("{command} --help"), format!("help {command}")]
        {
            assert!(desk.ok(&asked).contains(&format!("mpc2 {command}")), "{asked}");
        }
    }
    for flag in ["-V", "--version"] {
        assert_eq!(desk.ok(flag), concat!("mpc2 ", env!("CARGO_PKG_VERSION"), "\n"));
    }
}

#[test]
fn keygen_writes_a_key_and_a_certificate() {
    let desk = Desk::new();
    desk.ok("keygen carol");
    assert_eq!(desk.files(), ["carol.crt", "carol.key"]);
    assert!(desk.read("carol.crt").starts_with("-----BEGIN CERTIFICATE-----"));
    assert!(desk.read("carol.key").contains("-----BEGIN PRIVATE KEY-----"));
}
