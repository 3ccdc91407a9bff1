//! Files, good and bad.

use std::fs;

use mpc_onnx::{Error, Model, Query};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::run::{array, assert_refused, evaluate};
use crate::sketch::{self, BOOL, DOUBLE, FLOAT, FLOAT16, INT32, INT64, Message, Sketch, raw};

/// `y = x + w`, for a pair of weights.
fn sum_with(weights: Message) -> Vec<u8> {
    Sketch::new(13).input("x", FLOAT, "2").initializer(weights).nodes("y = Add x w").file("y")
}

fn weights_of(model: &Model) -> Vec<f64> {
    evaluate(model, &[array(&[2], &[0.0; 2])])[0].values().into()
}

fn refused(nodes: &str, words: &[&str]) {
    assert_refused(
        Model::from_bytes(Sketch::new(13).input("x", FLOAT, "2").nodes(nodes).file("y")),
        words,
    );
}

#[test]
fn weights_of_the_usual_types_are_read_raw_and_listed() {
    let pair = |element| Message::tensor("w", element, &[2]);
    let minus_three = -3i64 as u64;
    let cases = [
        (pair(FLOAT).bytes(9, raw(FLOAT, &[0.5, -3.0])), [0.5, -3.0]),
        (pair(FLOAT).bytes(4, raw(FLOAT, &[0.5, -3.0])), [0.5, -3.0]),
        (pair(DOUBLE).bytes(9, raw(DOUBLE, &[0.1, -3.0])), [0.1, -3.0]),
        (pair(DOUBLE).bytes(10, raw(DOUBLE, &[0.1, -3.0])), [0.1, -3.0]),
        (pair(FLOAT16).bytes(9, [0x00, 0x38, 0x00, 0xc2]), [0.5, -3.0]),
        (pair(FLOAT16).number(5, 0x3800).number(5, 0xc200), [0.5, -3.0]),
        (pair(INT32).bytes(9, raw(INT32, &[7.0, -3.0])), [7.0, -3.0]),
        (pair(INT32).number(5, 7).number(5, minus_three), [7.0, -3.0]),
        (pair(INT64).bytes(9, raw(INT64, &[7.0, -3.0])), [7.0, -3.0]),
        (pair(INT64).number(7, 7).number(7, minus_three), [7.0, -3.0]),
        (pair(BOOL).bytes(9, [1, 0]), [1.0, 0.0]),
    ];
    for (weights, expected) in cases {
        assert_eq!(weights_of(&Model::from_bytes(sum_with(weights)).unwrap()), expected);
    }
}

#[test]
fn external_weights_are_read_only_from_the_models_folder() {
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("model");
    fs::create_dir(&folder).unwrap();
    let bytes = raw(FLOAT, &[9.0, 0.25, -4.0]);
    fs::write(folder.join("w.data"), &bytes).unwrap();
    fs::write(outer.path().join("other"), &bytes).unwrap();
    let open = |location: &str, offset: &str| {
        let entry = |key, value| Message::default().bytes(1, key).bytes(2, value).0;
        let tensor = Message::tensor("w", FLOAT, &[2]).number(14, 1);
        let tensor =
            tensor.bytes(13, entry("location", location)).bytes(13, entry("offset", offset));
        fs::write(folder.join("m.onnx"), sum_with(tensor)).unwrap();
        Model::open(folder.join("m.onnx"))
    };

    assert_eq!(weights_of(&open("w.data", "4").unwrap()), [0.25, -4.0]);
    assert_refused(open("w.data", "8"), &["node \"y\"", "w.data", "cut short"]);
    assert_refused(open("w.data", "18446744073709551615"), &["cut short"]);
    assert_refused(open("gone.data", "0"), &["node \"y\"", "gone.data", "missing", "folder"]);
    assert_refused(open(".", "0"), &["not a regular file"]);
    assert_refused(open("../other", "0"), &["node \"y\"", "leaves the model's folder"]);
    assert_refused(open(outer.path().join("other").to_str().unwrap(), "0"), &["leaves"]);
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../other", folder.join("link")).unwrap();
        assert_refused(open("link", "0"), &["leaves the model's folder"]);
        // As in a download cache, where the model's own file is a link into the same store.
        std::os::unix::fs::symlink("../stored.onnx", folder.join("linked.onnx")).unwrap();
        fs::rename(folder.join("m.onnx"), outer.path().join("stored.onnx")).unwrap();
        assert_eq!(weights_of(&Model::open(folder.join("linked.onnx")).unwrap()), [9.0, 0.25]);
    }
}

#[test]
fn unsupported_operators_are_all_listed() {
    let nodes = "a = LSTM x; b = Det a; c = Det b; y = ml.SVMRegressor c; unused = Loop x";
    let lines = ["LSTM, in node \"a\"", "Det, in node \"b\" and 1 more", "ai.onnx.ml.SVMRegressor"];
    refused(nodes, &lines);
    let only_unused = Sketch::new(13).input("x", FLOAT, "2").nodes("y = Neg x; unused = Loop x");
    assert!(Model::from_bytes(only_unused.file("y")).is_ok());
}

#[test]
fn a_quantised_model_is_told_so() {
    refused(
        "a = DynamicQuantizeLinear x; y = MatMulInteger a a",
        &["node \"a\"", "quantised", "float"],
    );
    let float8 = Message::tensor("w", 17, &[2]).bytes(9, [1, 2]);
    assert_refused(Model::from_bytes(sum_with(float8)), &["node \"y\"", "quantised"]);
}

#[test]
fn nan_is_refused_in_tensors_and_attributes() {
    refused("y = Add x [1.0,NaN]", &["node \"y\"", "NaN", "export"]);
    refused("y = ml.Scaler x scale=[1.0,NaN]", &["node \"y\"", "scale", "NaN"]);
}

#[test]
fn a_graph_may_be_unsorted_but_not_cyclic_or_incomplete() {
    let unsorted = Sketch::new(13).input("x", FLOAT, "2").nodes("y = Neg a; a = Add x 2.0");
    assert_eq!(weights_of(&Model::from_bytes(unsorted.file("y")).unwrap()), [-2.0; 2]);
    refused("a = Add x y; y = Neg a", &["node \"a\"", "cycle"]);
    refused("y = Add x y", &["node \"y\"", "cycle"]);
    refused("y = Add x gone", &["node \"y\"", "gone"]);
    refused("y = Neg x; y = Abs x", &["a second time"]);
    refused("z = Neg x", &["nothing computes the output"]);
}

#[test]
fn every_cut_of_a_file_is_refused() {
    let file = sketch::encoder(1);
    for len in 0..file.len() {
        assert!(matches!(Model::from_bytes(file[..len].into()), Err(Error::Malformed(_))), "{len}");
    }
    let short = Message::tensor("w", FLOAT, &[2]).bytes(9, [0; 7]);
    assert_refused(Model::from_bytes(sum_with(short)), &["do not fill"]);
}

#[test]
fn limits_are_stated_and_kept() {
    let weights = |shape| Model::from_bytes(sum_with(Message::tensor("w", FLOAT, shape)));
    assert_refused(weights(&[1; 13]), &["13 axes", "limit is 12"]);
    assert_refused(weights(&[1 << 20, 1 << 20]), &["limit of 268435456 values"]);
    assert_refused(weights(&[0, 1 << 40, 1 << 40]), &["limit"]);
    let nodes = Message::default().bytes(7, [10, 0].repeat((1 << 18) + 1));
    assert_refused(Model::from_bytes(nodes.0), &["limit of 262144 nodes"]);
    assert_refused(
        Model::from_bytes(Sketch::new(99).nodes("y = Neg 1.0").file("y")),
        &["opset 99"],
    );

    let huge = Sketch::new(13).nodes("y = ConstantOfShape [100000,100000]").file("y");
    let lowered = Model::from_bytes(huge).unwrap().lower(&Query::default());
    assert_refused(lowered, &["node \"y\"", "limit"]);
    let long = Query::default().shape("ids", &[1, 100]).limit(10_000);
    assert_refused(Model::from_bytes(sketch::encoder(1)).unwrap().lower(&long), &["s1", "10000"]);
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let chain = (0..50_000).map(|step| format!("n{} = Neg n{step}", step + 1));
    let sketch = chain.fold(Sketch::new(13).input("n0", FLOAT, "2"), |all, node| all.nodes(&node));
    let model = Model::from_bytes(sketch.file("n50000")).unwrap();
    assert_eq!(evaluate(&model, &[array(&[2], &[1.0, 2.0])])[0].values(), [1.0, 2.0]);
}

#[test]
fn shapes_follow_their_symbols() {
    let model = Model::from_bytes(sketch::encoder(1)).unwrap();
    let ids = Query::default().shape("ids", &[2, 5]);
    let lowered = model.lower(&ids).unwrap();
    assert_eq!(lowered.graph().shape(lowered.tensor("keep").unwrap()), [2, 5]);
    assert_eq!(lowered.graph().shape(lowered.tensor("y").unwrap()), [2, 5, 8]);

    assert_refused(model.lower(&Query::default()), &["\"ids\" is open", "[batch, tokens]"]);
    assert_refused(model.lower(&ids.clone().shape("keep", &[2, 6])), &["tokens", "6", "5"]);
    assert_refused(model.lower(&ids.clone().shape("keep", &[10])), &["[10]", "[batch, tokens]"]);
    assert_refused(
        model.lower(&ids.clone().shape("mask", &[2, 5])),
        &["no input \"mask\"", "keep"],
    );
    assert_refused(model.lower(&ids.clone().output("y").output("y")), &["twice"]);
    assert_refused(model.lower(&ids.output("h")), &["no output \"h\"", "\"y\""]);
}

#[test]
fn a_shape_cannot_come_from_an_inputs_values() {
    let sketch = Sketch::new(13).input("x", FLOAT, "4").input("s", INT64, "2");
    let model = Model::from_bytes(sketch.nodes("y = Reshape x s").file("y")).unwrap();
    assert_refused(model.lower(&Query::default()), &["node \"y\"", "constant"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 1500,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_gives_a_graph_or_an_error(
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let mut file = sketch::encoder(1);
        for (at, byte) in damage {
            *at.get_mut(&mut file) = byte;
        }
        let query = Query::default().shape("ids", &[1, 3]).limit(1 << 16);
        if let Err(error) = Model::from_bytes(file).and_then(|model| model.lower(&query)) {
            prop_assert!(!error.to_string().contains(['\x1b', '\r', '\0']), "{error:?}");
        }
    }
}
