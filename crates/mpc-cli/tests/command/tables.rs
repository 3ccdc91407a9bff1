//! Tables that were once misread, and arrays that keep their shape.

use crate::desk::{Desk, npy, numbers};

/// What `eval abs` prints for a file, and what it says about it.
fn absolute(file: &[u8], flags: &str) -> (String, String) {
    let desk = Desk::new();
    desk.write("x", file);
    let ended = desk.run(&format!("eval abs x {flags}"));
    let notes = ended.stderr.clone();
    (ended.succeeded(), notes)
}

#[test]
fn the_right_cells_are_read_and_the_rest_is_told() {
    let legacy = b"H\xf6he;Breite\n2,25;12\n0,5;19\n";
    let cases: [(&[u8], _, _, _); _] = [
        (b"phase\tload\nDay 3\t12.25\nDay 4\t9.5\n", "--columns load", "12.25\n9.5\n", "line 1"),
        (b"\"u\" \"v\"\n\"1\" 7.5 8.25\n\"2\" 6 0.5\n", "--columns v", "8.25\n0.5\n", "header"),
        (b"u,v\n,\n7,8.5\n6,0.5\n", "", "7,8.5\n6,0.5\n", "1 blank row, in line 2"),
        (b",u,v\n0,7,8.5\n1,6,0.5\n", "", "7,8.5\n6,0.5\n", "taken as an index"),
        (b"0,1\n7,8.5\n6,0.5\n", "", "0,1\n7,8.5\n6,0.5\n", "give --skip 1"),
        (b"part,mass\nlid,2\nbox,5.5\nTOTAL,7.5\n", "--columns mass", "2\n5.5\n7.5\n", "line 4"),
        (
            b"key,in,out,fee\nK07,2023-05-01,2023-05-09,8\nK08,2023-06-01,2023-06-02,0.25\n",
            "--columns fee",
            "8\n0.25\n",
            "header",
        ),
        (legacy, "--columns Höhe", "2.25\n0.5\n", "header"),
        (legacy, "--columns breite", "12\n19\n", "header"),
        (b"7 8\n# after lunch\n6 5\n# done\n", "", "7,8\n6,5\n", "2 comments, in lines 2, 4"),
        (b"u,v\n?,8\n6,NA\n,5\n", "--fill 9", "9,8\n6,9\n9,5\n", "filled 3 missing cells"),
        (
            b"0.25\n0.00005\n0\n",
            "",
            "0.25\n0\n0\n",
            "1 value rounded to 0, in line 2; raise --frac",
        ),
        (b"0.1\n", "--frac 2", "0\n", "rounded by up to 0.400 ULP, then largest error 0.000 ULP"),
    ];
    for (file, flags, rows, note) in cases {
        let (table, notes) = absolute(file, flags);
        assert_eq!(table, rows);
        assert!(notes.contains(note), "{note}: {notes}");
    }
}

#[test]
fn a_missing_value_is_an_error_that_shows_the_way_on() {
    let desk = Desk::new();
    desk.write("gaps.csv", "who,v\nAnn,\nBo,\nCy,8.5\n");
    desk.write("marks.csv", "u,v\n7,8\n?,5\n");
    desk.run("eval abs gaps.csv --columns 2").failed(3, "line 2, column 2: the cell is empty");
    desk.run("eval abs marks.csv").failed(3, "--fill VALUE");
}

#[test]
fn an_array_keeps_its_shape_from_share_to_reveal() {
    for shape in ["2,2,3,", "12,", "12,1,", "1,12,", "4,3,", "2,6,1,", ""] {
        let desk = Desk::new();
        let len = if shape.is_empty() { 1 } else { 12 };
        let values: Vec<_> = (0..len).map(|index| f64::from(index) - 2.5).collect();
        desk.write("x.npy", npy(shape, &values));
        desk.ok("share x.npy -o x");
        desk.both(|party| format!("run relu x.{party}.shares -o y{party}"));
        desk.ok("reveal y0 y1 -o y.npy");
        let rectified: Vec<_> = values.iter().map(|value| value.max(0.0)).collect();
        assert_eq!(desk.bytes("y.npy"), npy(shape, &rectified), "{shape}");
    }
}

#[test]
fn the_only_axis_of_a_vector_is_its_row() {
    let desk = Desk::new();
    desk.write("x.npy", npy("4,", &[1.0; 4]));
    desk.ok("share x.npy -o x");
    desk.both(|party| format!("run softmax x.{party}.shares -o y{party}"));
    for command in ["eval softmax x.npy", "reveal y0 y1"] {
        let results = numbers(&desk.ok(command));
        assert_eq!(results.len(), 4);
        assert!(results.iter().all(|result| (result - 0.25).abs() < 2.0 / 4096.0));
    }
}
