//! `.npy` files.

use proptest::prelude::*;

use super::{CLEAN, read, read_noting};
use crate::failure::Failure;
use crate::table::element::Element;
use crate::table::npy;

fn array(descr: &str, order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [npy::MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes(), data].concat()
}

#[test]
fn arrays_of_every_type_and_order_are_read() {
    let (flat, by_columns) =
        (CLEAN.as_flattened(), [0, 3, 1, 4, 2, 5].map(|index| CLEAN.as_flattened()[index]));
    let doubles =
        |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let singles: Vec<_> = flat.iter().flat_map(|&value| (value as f32).to_be_bytes()).collect();
    assert_eq!(read(array("<f8", "False", "(2, 3)", &doubles(flat)), "").unwrap(), CLEAN);
    assert_eq!(read(array("<f8", "True", "(2, 3)", &doubles(&by_columns)), "").unwrap(), CLEAN);
    assert_eq!(read(array(">f4", "False", "(1, 2, 3)", &singles), "").unwrap(), CLEAN);
    assert_eq!(
        read([npy::header(Element::Double, &[2, 3]), doubles(flat)].concat(), "--columns 3")
            .unwrap(),
        [[1234.25], [6.0]]
    );
    assert_eq!(
        read(array("<f2", "False", "(2,)", &[0x00, 0x3e, 0x00, 0xc0]), "").unwrap(),
        [[1.5], [-2.0]]
    );
    assert_eq!(read(array("<i2", "False", "()", &[0xfe, 0xff]), "").unwrap(), [[-2.0]]);
    assert_eq!(read(array("|u1", "False", "(1, 1)", &[0xfe]), "").unwrap(), [[254.0]]);

    for (file, cause) in [
        (
            array("<f8", "False", "(1, 2)", &doubles(&[1.0, f64::NAN])),
            "row 1, column 2: the value is NaN",
        ),
        (
            array("<f8", "False", "(2,)", &doubles(&[1.0, 1e300])),
            "row 2, column 1: the value is outside",
        ),
        (array("<f8", "False", "(2,)", &doubles(&[1.0])), "cut short"),
        (array("<f8", "True", "(16384, 16384)", &[]), "cut short"),
        (array("<f8", "False", "(1,)", &doubles(&[1.0, 2.0])), "more data"),
        (array("<f8", "False", "(4294967296, 4294967296)", &[]), "more than the limit"),
        (array("<f8", "False", "(1, 2000000)", &[]), "limit of 1048576 columns"),
        (array("<f8", "False", "(0, 3)", &[]), "no numbers"),
        (array("<c16", "False", "(1,)", &[0; 16]), "not booleans, integers or floats"),
        ([npy::MAGIC, &[2, 0, 255, 255, 255, 255]].concat(), "bytes in its .npy header"),
    ] {
        let message = read(file, "").expect_err(cause).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn nan_is_filled_and_counted() {
    let data = [1.0, f32::NAN, f32::NAN, 0.01].map(f32::to_le_bytes).concat();
    let (rows, notes) =
        read_noting(array("<f4", "False", "(2, 2)", &data), &["--fill", "-3"]).unwrap();
    assert_eq!(rows, [[1.0, -3.0], [-3.0, 0.0]]);
    assert!(notes.contains("filled 2 missing cells, in rows 1 to 2"), "{notes}");
    assert!(notes.contains("1 value rounded to 0, in row 2"), "{notes}");
}

proptest! {
    #![proptest_config(crate::seeded::config())]

    #[test]
    fn a_damaged_array_is_no_larger_or_is_bad_input(edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut file = array("<i2", "True", "(2, 3)", &[1; 12]);
        edits.iter().for_each(|(at, byte)| *at.get_mut(&mut file) = *byte);
        match read(&file, "") {
            Ok(rows) => prop_assert!(rows.concat().len() <= 12),
            Err(failure) => prop_assert!(matches!(failure, Failure::Input(_))),
        }
    }
}
