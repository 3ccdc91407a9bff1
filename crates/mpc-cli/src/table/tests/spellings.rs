//! Ways to spell the same numbers, and ways to get them wrong.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::{CLEAN, read, read_noting};
use crate::failure::Failure;
use crate::limits;
use crate::table::options::Options;
use crate::table::reader::Reader;

#[test]
fn every_spelling_of_a_table_gives_the_same_numbers() {
    for text in [
        "1.5,-2,1234.25\n0,0.75,6\n",
        "1.5,-2,1234.25\r\n0,.75,6.",
        "1.5,-2,1234.25\r0,0.75,6\r\u{1a}",
        "\u{feff}a,b,c\n\n1.5, -2 ,1234.25\n,,\n \n0,0.75,+6\n\n",
        "1.5;-2;1234.25;\n0;0.75;6;\n",
        "sep=;\nx1;x2;x3\n1,5;-2;1.234,25\n0;0,75;6\n",
        "Results for 2024\n\na\tb\tc\n1,5\t\u{2212}2\t1\u{a0}234,25\n0\t0,75\t6\n",
        "Results for 2024\n  1.5   -2\t1234.25\n    0 0.75       6 \n",
        "1,5 -2 1234,25\n0 0,75 6\n",
        "# a b c\n1.500000e+00 -2.0E0 123425e-2\n0e0 7.5e-01 6\n",
        "Export,,\n\"a,1\",\"b\nb\",\"c \"\"x\"\"\"\n\"1.5\",\"-2\",\"1,234.25\"\n\"0\", \"0.75\",\"6\"\n",
        "\"1,5\",-2,\"1234,25\"\n0,\"0,75\",6\n",
        "1.5|-2|1234.25\n0|0.75|6\n",
    ] {
        let units = || text.encode_utf16();
        let marked = || [0xfeff].into_iter().chain(units());
        assert_eq!(read(text, "").expect(text), CLEAN, "{text}");
        assert_eq!(
            read(marked().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), "").unwrap(),
            CLEAN,
            "{text}"
        );
        assert_eq!(
            read(marked().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), "").unwrap(),
            CLEAN,
            "{text}"
        );
        assert_eq!(
            read(units().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), "").unwrap(),
            CLEAN,
            "{text}"
        );
    }
    assert_eq!(read(b"Gr\xf6\xdfe,b,c\n1.5,-2,1234.25\n0,0.75,6\n", "").unwrap(), CLEAN);
}

#[test]
fn flags_settle_what_the_file_cannot() {
    let people = "name,age,weight\n\"Lee, A\",30,70.5\nKim,41,80\n";
    assert_eq!(read(people, "--columns weight,age").unwrap(), [[70.5, 30.0], [80.0, 41.0]]);
    assert_eq!(read(people, "--columns 2-").unwrap(), [[30.0, 70.5], [41.0, 80.0]]);
    assert_eq!(read("a,1\nb,2\n", "--columns 2").unwrap(), [[1.0], [2.0]]);
    assert_eq!(read(",0,1\n0,5,6\n", "--skip 1 --columns 2-3").unwrap(), [[5.0, 6.0]]);
    assert_eq!(read("1,5\n2,25\n", "").unwrap(), [[1.0, 5.0], [2.0, 25.0]]);
    assert_eq!(read("x\n1,5\n2\n", "--decimal comma").unwrap(), [[1.5], [2.0]]);
    assert_eq!(read("x\n1,05\n", "--delimiter comma").unwrap(), [[1.0, 5.0]]);
    assert_eq!(read("1,250;2\n", "--decimal comma").unwrap(), [[1.25, 2.0]]);
    assert_eq!(read("1,250;2\n", "--decimal point --delimiter ;").unwrap(), [[1250.0, 2.0]]);
}

#[test]
fn a_fault_is_named_with_its_line_and_column() {
    for (text, flags, cause) in [
        ("1,2.5\n3,NaN\n", "", "line 2, column 2: the value is NaN"),
        ("nan\n1\n", "", "line 1, column 1: the value is NaN"),
        ("NA,#DIV/0!\n1,2\n", "", "line 1, column 1: the value is NaN or missing"),
        ("1\n-inf\n", "", "line 2, column 1: the value is infinite"),
        ("a,b,c\r\n\r\n1,,3\r\n", "", "line 3, column 2: the cell is empty"),
        ("a,b,c\n1,2,\n3,4,\n", "", "line 2, column 3: the cell is empty"),
        ("1\n\"\"\n2\n", "", "line 2, column 1: the cell is empty"),
        ("1,2\n3,x\n", "", "line 2, column 2: the cell holds text"),
        ("x,2\n3,4\n", "", "line 1, column 1: the cell holds text"),
        ("1.2.3\n4\n", "", "line 1, column 1: the cell holds text"),
        ("1\ntotal\n", "", "line 2, column 1: the cell holds text"),
        ("1,2,3\n4,5\n", "", "line 2, column 3: the row is ragged"),
        ("1,2,\n3,4,\n".repeat(600).as_str(), "--columns 3", "columns 1 to 2"),
        (&("1,2,\n".repeat(1200) + "1,2,3\n"), "", "line 1201, column 3: the row is ragged"),
        ("1,5\n2\n", "", "--decimal comma"),
        ("x\n1,5\n2,5\n", "", "line 2, column 1: the comma is ambiguous"),
        ("1,5\n2,05\n", "", "line 2, column 1: the comma is ambiguous"),
        ("7;1,234\n", "", "line 1, column 2: the number is ambiguous"),
        ("7,5;1.234\n", "", "line 1, column 2: the number is ambiguous"),
        ("7,5;1.5\n", "", "line 1, column 2: the decimal mark"),
        ("1\n10000.2\n", "", "line 2, column 1: the value is outside the range -10000..10000"),
        ("1\n1e999\n", "", "line 2, column 1: the value is outside"),
        ("1,2\n3,\"4\n5,6\n", "", "line 2, column 2: a quote is never closed"),
        ("", "", "no numbers"),
        ("a,b\n", "", "no numbers"),
        ("1\n2\0\n", "", "line 2 has a zero byte"),
        ("PK\x03\x04", "", "save it as CSV"),
        ("# mpc2-shares v1\n1\n", "", "is a share file"),
        ("a,b\n1,2\n", "--columns c", "no such name"),
        ("a,a\n1,2\n", "--columns a", "several columns"),
        ("a 1,5\nb 2,5\n", "--columns 2", "give --delimiter comma or --delimiter space"),
        ("amount\n1 500\n2 300\n", "", "ambiguous"),
        ("1 000\n2 300\n", "", "line 1, column 1: the space is ambiguous"),
        ("amount\n1,234.5\n2,000.25\n", "", "or --delimiter tab for one"),
        ("My data\n1 2.5 3\n2 4.5 5\n", "", "or --columns 2- if it only numbers"),
        ("1.250;7,5\n", "--columns 1", "line 1, column 1: the number is ambiguous"),
        (&("1.250;2\n".repeat(1200) + "1,5;2\n"), "", "line 1201, column 1: the decimal mark"),
        ("p,1\nq,2,3\nr,4,5\n", "--columns 2", "line 2, column 3: the row is ragged"),
        ("name,x,y\np\nq,2,3\n", "--columns 2", "ragged"),
        ("name,x\np,pending\nq,2\n", "--columns x", "line 2, column 2: the cell holds text"),
        ("name,x\np,pending\nq,2\n", "--columns 2", "line 2, column 2: the cell holds text"),
        ("x\nabout 1.5\n2\n", "", "line 2, column 1"),
        ("x\nabout 1.5\n2\n", "--columns x", "line 2"),
        ("x,y\nabout 1.5,about 2.5\n2,3\n", "", "line 2, column 1: the cell holds text"),
        ("x\n１．５\n2\n", "", "line 2, column 1: the cell holds text"),
        ("p,\nq,2\n", "--columns 2", "line 1, column 2: the cell is empty; --fill VALUE"),
        ("1,2\n3,4\na,b,c\n5,6,7\n8,9,0\n", "", "line 3, column 3: the row is ragged"),
        ("1,2\n\nSecond run\n3,4\n", "", "line 3, column 2: the row is ragged"),
        ("1,2\n3,4\nSource: us\n", "", "--until"),
        ("a,b\n\"1\"2,3\n", "", "line 2, column 1: the cell holds text"),
        ("a;b\n5%;$7\n", "", "line 2, column 1: the cell holds text"),
        ("1.0e+03 *\n\n1.5 2.5 3.5\n4.5 5.5 6.5\n", "", "line 1, column 2: the cell holds text"),
        ("first name age\nAnn 30\nBo 41\n", "--columns age", "one name a column"),
        ("Ab,aB\n1,2\n", "--columns ab", "several columns"),
        ("a,b,1\n4,5,6\n", "--columns 1", "also the name of column 3"),
        ("1,\n2,3\n", "--fill 1e9", "line 1, column 2: with --fill, the value is outside"),
        ("1,2\n", "--fill x", "give a number"),
        ("1,2\n", "--columns 0", "columns 1 to 2"),
    ] {
        let message = read(text, flags).expect_err(text).to_string();
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}

#[test]
fn an_endless_line_or_row_is_refused() {
    for (source, cause) in [(b'7', "line 1 is longer than the limit of 32 MiB"), (0, "zero byte")] {
        let refusal =
            Reader::new(Box::new(std::io::repeat(source)), &Options::default(), 1).err().unwrap();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
    let wide = "1,".repeat(limits::COLUMNS as usize) + "1";
    assert!(
        read(wide, "--delimiter comma")
            .unwrap_err()
            .to_string()
            .contains("limit of 1048576 columns")
    );
}

const PIECES: [&str; 32] = [
    "\n", "\n", "\n", "\n", ",", ",", ";", "\t", " ", " ", "|", "\u{2502}", "\"", "\\", "0", "1",
    "2", "1.5", "1,250", "u", "v", "Total", "NA", "-inf", "#", "# ", "%", "---", "(2 rows)",
    "sep=", "é", "\u{a0}",
];

const FLAGS: [&[&str]; 8] = [
    &[],
    &[],
    &["--columns=u"],
    &["--columns=2-"],
    &["--fill=0"],
    &["--decimal=comma"],
    &["--delimiter=space"],
    &["--skip=1", "--until=3"],
];

proptest! {
    #![proptest_config(crate::seeded::config())]

    #[test]
    fn pieces_of_tables_give_whole_rows_or_a_refusal(pieces in vec(select(&PIECES[..]), 0..24), flags in select(&FLAGS[..])) {
        match read_noting(pieces.concat(), flags) {
            Ok((rows, _)) => prop_assert!(!rows.is_empty() && rows.iter().all(|row| row.len() == rows[0].len())),
            Err(failure) => prop_assert!(matches!(failure, Failure::Input(_) | Failure::Usage(_))),
        }
    }

    #[test]
    fn garbage_text_gives_whole_rows_or_is_bad_input(text in "[0-9,;.\" \t\r\n\\-+eEa#\u{2212}\u{a0}\u{feff}]{0,24}") {
        match read(&text, "") {
            Ok(rows) => prop_assert!(!rows.is_empty() && rows.iter().all(|row| row.len() == rows[0].len())),
            Err(failure) => prop_assert!(matches!(failure, Failure::Input(_))),
        }
    }
}
