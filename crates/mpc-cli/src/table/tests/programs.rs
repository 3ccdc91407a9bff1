//! Tables as common programs write them. Each holds the rows 1.5, 2 and 3.25, 4.

use super::read_noting;

const ROWS: [[f64; 2]; 2] = [[1.5, 2.0], [3.25, 4.0]];

/// Each case is a file, its flags, and a part of its notes.
fn check(cases: &[(&str, &str, &str)]) {
    for (text, flags, note) in cases {
        let (rows, notes) = read(text, flags);
        assert_eq!(rows, ROWS, "{text:?}");
        assert!(notes.contains(note), "{text:?}: {notes}");
    }
}

/// Flags are cut at their first space only, so that a name may hold one.
fn read(text: &str, flags: &str) -> (Vec<Vec<f64>>, String) {
    let flags: Vec<_> = flags.splitn(2, ' ').filter(|flag| !flag.is_empty()).collect();
    read_noting(text, &flags).unwrap_or_else(|failure| panic!("{text:?}: {failure}"))
}

#[test]
fn from_r() {
    check(&[
        ("\"u\" \"v\"\n\"1\" 1.5 2\n\"2\" 3.25 4\n", "", "column 1 has no name"),
        (
            "\"u\" \"v\"\n\"7\" 1,5 2\n\"3\" 3,25 4\n",
            "--columns u,v",
            "line 1 is taken as a header",
        ),
        ("\"u\"\t\"v\"\n\"Fiat 128\"\t1.5\t2\n\"Volvo\"\t3.25\t4\n", "", "index"),
        ("u\tv\ngene1\t1.5\t2\ngene2\t3.25\t4\n", "--columns u,v", ""),
        ("u v\n1 1.5 2\n2 3.25 4\n", "--columns u,v", ""),
        ("u\tv\n1\t1.5\t2\n2\t3.25\t4\n", "", "index"),
        ("     u v\n1 1.50 2\n2 3.25 4\n", "", "index"),
        ("\"\",\"u\",\"v\"\n\"1\",1.5,2\n\"2\",3.25,4\n", "", "index"),
        ("\"\";\"u\";\"v\"\n\"1\";1,5;2\n\"2\";3,25;4\n", "--columns 2-3", ""),
        ("\"w\" \"u\" \"v\"\n\"1\" \"a \\\"b\\\"\" 1.5 2\n\"2\" NA 3.25 4\n", "--columns u,v", ""),
    ]);
}

#[test]
fn from_pandas_and_numpy() {
    check(&[
        (",u,v\n0,1.5,2\n1,3.25,4\n", "", "column 1 has no name"),
        (",u,v\n2024-01-01 10:00:00,1.5,2\n2024-01-02 10:00:00,3.25,4\n", "", "index"),
        (",Unnamed: 0,u,v\n0,0,1.5,2\n1,1,3.25,4\n", "", "columns 1 to 2 have no names"),
        (",,u,v\nx,0,1.5,2\nx,1,3.25,4\n", "", "index"),
        (",0,1\n0,1.5,2\n1,3.25,4\n", "", "line 1 is taken as a header"),
        ("\t0\t1\n8\t1.5\t2\n5\t3.25\t4\n", "--columns 2,3", ""),
        (",p,p\n,u,v\n0,1.5,2\n1,3.25,4\n", "--columns u,v", "lines 1 to 2"),
        ("      u  v\n0  1.50  2\n1  3.25  4\n\n[2 rows x 2 columns]\n", "", "line 5"),
        ("|    |    u |   v |\n|---:|-----:|----:|\n|  0 | 1.5 | 2 |\n|  1 | 3.25 | 4 |\n", "", ""),
        (
            "# made today\n# u v\n1.5e+00 2.0e+00\n3.25e+00 4.0e+00\n# end\n",
            "--columns u,v",
            "lines 1 to 2, 5",
        ),
        ("# v,u\n2,1.5\n4,3.25\n", "--columns u,v", "skipped 1 comment, in line 1"),
        ("#u\tv\n1.5\t2\n#9\t9\n3.25\t4\n", "--columns u,v", "lines 1, 3"),
        ("1.5 2  # the first\n3.25 4\n", "", "1 trailing comment, in line 1"),
        ("# a \"quote, \"\n# 7 8\n1.5 2\n3.25 4\n", "", "2 comments"),
    ]);
}

#[test]
fn from_spreadsheets() {
    check(&[
        ("Survey,,\n,,\nwho,u,v\nAnn,1.5,2\nBo,3.25,4\n,,\n,,\n", "--columns 2-3", "lines 6 to 7"),
        ("Survey 2024;;\nwho;u;v\nLee, A;1,5;2\nKim, B;3,25;4\n", "--columns u,v", ""),
        ("Lee, A;1,5;2\nKim, B;3,25;4\n", "--columns 2-3", ""),
        ("u,v,,\n1.5,2,,\n3.25,4,,\n", "", "columns 3 to 4 are left out"),
        (",,\n,u,v\n,1.5,2\n,3.25,4\n", "", "column 1 has no name"),
        ("u;v\nkg;%\n1,5;2\n3,25;4\n", "--columns u,v", "lines 1 to 2"),
        ("who,u,v\n,(kg),(m)\nAnn,1.5,2\nBo,3.25,4\n", "--columns u,v", "lines 1 to 2"),
        ("who,u,v\nUnits,kg,m\nAnn,1.5,2\nBo,3.25,4\n", "--columns 2-3", "lines 1 to 2"),
        ("Operator,Bo\nSamples,200\n\nu,v\n1.5,2\n3.25,4\n", "", "lines 1 to 4"),
        ("who,2023,2024\nAnn,1.5,2\nBo,3.25,4\n", "--columns 2023,2024", "header"),
        (
            "u,v\n1.5,2\n3.25,4\n,\nSource: the 2024 survey,\nDraft,\n",
            "",
            "2 footnotes, in lines 5 to 6",
        ),
        ("u,v\n1.5,2\nu,v\n3.25,4\n", "", "1 repeated header, in line 3"),
        ("u,v\n1.5,2\n3.25,4\nSource: us\n", "--until 3", ""),
        ("u,v\n1.5,\n3.25,4\n", "--fill 2", "filled 1 missing cell, in line 2"),
        ("id,u,v\n#17,1.5,2\n#18,3.25,4\n", "--columns u,v", "lines 2 to 3: read as data"),
        ("w,u,v\n\"a\nb\",1.5,2\nc,3.25,4\n", "--columns u,v", "line 2: a quoted cell spans"),
        ("tel\tu\tv\n555 0100\t1.5\t2\n555 0101\t3.25\t4\n", "--columns u,v", ""),
        ("Day 1\t1.5\t2\nDay 2\t3.25\t4\n", "--columns 2-3", ""),
        ("a\t1,2,3\t1.5\t2\nb\t4,5,6,7\t3.25\t4\n", "--columns 3-4", ""),
        ("tags,u,v\na;b,1.5,2\nc;d,3.25,4\n", "--columns u,v", ""),
        ("Body  Mass,Gro\u{308}\u{df}e\n1.5,2\n3.25,4\n", "--columns body mass,GRÖSSE", ""),
        ("u,U,v\n9,1.5,2\n9,3.25,4\n", "--columns U,V", ""),
    ]);
}

#[test]
fn from_matlab_and_databases() {
    check(&[
        (
            "% u v\n   1.5000000e+00\t   2.0000000e+00\t\n   3.2500000e+00\t   4.0000000e+00\t\n",
            "",
            "",
        ),
        ("x =\n\n    1.5000    2.0000\n    3.2500    4.0000\n\n", "", "line 1"),
        ("# name: x\n# rows: 2\n 1.5D+00 2\n 3.25D+00 4\n\n\n", "", "comments"),
        ("     u     v\n    ____   ___\n\n    1.5    2\n    3.25   4\n", "--columns u,v", ""),
        (
            "  u   | v\n------+---\n  1.5 | 2\n 3.25 | 4\n(2 rows)\n\n",
            "--columns u,v",
            "lines 2, 5",
        ),
        (
            "+---+---+\n| u | v |\n+---+---+\n| 1.5 | 2 |\n| 3.25 | 4 |\n+---+---+\n2 rows in set (0.00 sec)\n",
            "",
            "",
        ),
        ("┌───┬───┐\n│ u │ v │\n├───┼───┤\n│ 1.5 │ 2 │\n│ 3.25 │ 4 │\n└───┴───┘\n", "", ""),
        ("```csv\nu,v\n1.5,2\n3.25,4\n```\n", "--columns u,v", "line 5"),
        ("|1.5|2|\n|3.25|4|\n", "", "left out"),
        ("u,v\n-----,---\n1.5,2\n3.25,4\n\n(2 rows affected)\n", "", ""),
        ("1.5\t\\N\n3.25\t4\n", "--fill 2", "filled 1"),
        ("1.5|NULL\n3.25|4\n", "--fill 2", "filled 1"),
    ]);
}

#[test]
fn what_may_not_be_data_is_read_and_named() {
    for (text, flags, rows, note) in [
        ("0\n1.5\n2.5\n", "", 3, "give --skip 1"),
        ("who,2023,2024\nAnn,1,2\n", "--columns 2-3", 2, "give --skip 1"),
        ("400;500\n0,5;0,25\n", "", 2, "give --skip 1"),
        ("u,7\n1,2\n", "--columns 2", 2, "give --skip 1"),
        (
            "w,u\nAnn,1\nGrand Total,1\nBo,5\nmean:,3\n",
            "--columns u",
            4,
            "lines 3, 5: read as data",
        ),
        ("u,v\n1,2\n3,4.5\n4,6.5\n", "", 3, "line 4 is read as data, but is the total"),
        ("1.250;2\n3;4\n", "", 2, "if they group thousands"),
        ("100 200\n", "", 1, "if each line is one number"),
        ("u\n1\n\n2\n", "", 2, "skipped 1 blank row, in line 3"),
        ("u\tv\n1\t2\n\t\n3\t4\n", "--fill 0", 3, "filled 2 missing cells, in line 3"),
    ] {
        let (table, notes) = read(text, flags);
        assert_eq!(table.len(), rows, "{text:?}");
        assert!(notes.contains(note), "{text:?}: {notes}");
    }
    for plain in ["1,2,3\n4,5,6\n", "1\n2\n3\n", "1.5 2\n3 4\n\n"] {
        assert_eq!(read(plain, "").1, "");
    }
}
