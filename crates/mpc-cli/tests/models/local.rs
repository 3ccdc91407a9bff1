//! `plan`, and `infer` with both parties on one machine.

use crate::files::{self, LINEAR, TEXT, Y, assert_table, figure, npy};
use crate::sketch::{self, BOOL, DOUBLE, FLOAT, INT32, INT64, Sketch};

#[test]
fn the_first_output_is_printed_with_a_summary() {
    let ended = files::desk().run(&format!("infer --model {LINEAR} --input x.csv"));
    assert!(ended.stderr.lines().last().unwrap().starts_with("4 values, "), "{}", ended.stderr);
    assert!((1e-6..0.004).contains(&figure(&ended.stderr, " from the cleartext result")));
    assert_table(&ended.succeeded(), &Y);
}

#[test]
fn only_the_outputs_asked_for_are_computed_and_written() {
    let desk = files::desk();
    let outputs = "--output best=best.npy --output y=y.csv";
    assert_eq!(desk.ok(&format!("infer --model {LINEAR} --input x=x.csv {outputs}")), "");
    assert_table(&desk.read("y.csv"), &Y);
    let best = mpc_cli::Array::open(&desk.path("best.npy"), &[]).unwrap();
    assert_eq!((best.shape, best.element), (vec![2], mpc_cli::Element::Integer));
    assert_eq!(*best.values, [1.0, 0.0]);

    assert!(desk.ok(&format!("plan {LINEAR}")).contains("argmax"));
    assert!(!desk.ok(&format!("plan {LINEAR} --output y")).contains("argmax"));
}

#[test]
fn an_encoder_needs_no_flags_and_takes_each_type_of_file() {
    let desk = files::desk();
    let ended = desk.run(&format!("infer --model encoder.onnx {TEXT}"));
    assert!(figure(&ended.stderr, " from the cleartext result") < 0.05, "{}", ended.stderr);
    assert_eq!(ended.succeeded().lines().count(), 4);

    let sum = Sketch::new(13).input("a", INT64, "2").input("b", BOOL, "2").input("c", DOUBLE, "2");
    desk.write(
        "sum.onnx",
        sum.nodes("f = Cast a to=11; g = Cast b to=11; y = Sum f g c").file("y"),
    );
    desk.write("a.npy", npy("<i4", INT32, "2,", &[7.0, -3.0]));
    desk.write("b.npy", npy("|b1", BOOL, "2,", &[1.0, 0.0]));
    desk.write("c.npy", npy("<f4", FLOAT, "2,", &[0.5, 0.25]));
    let inputs = "--input a=a.npy --input b=b.npy --input c=c.npy";
    let table = desk.ok(&format!("infer --model sum.onnx --range a=-9..9 --range c=0..1 {inputs}"));
    assert_table(&table, &[8.5, -2.75]);
}

#[test]
fn a_plan_shows_what_is_public_and_foretells_the_traffic() {
    let desk = files::desk();
    let plan = desk.ok("plan encoder.onnx --shape ids=1x4");
    for word in ["0..19", "0..1", "softmax", "layer-norm", "gelu", "nothing saturates", "digest"] {
        assert!(plan.contains(word), "{word} is not in {plan}");
    }
    let real = figure(&desk.run(&format!("infer --model encoder.onnx {TEXT}")).stderr, " bytes");
    let foretold = figure(&plan, " bytes (");
    assert!((0.9..1.1).contains(&(foretold / real)), "{foretold} against {real}");
    desk.run("plan encoder.onnx").failed(2, "--shape");
}

#[test]
fn a_range_that_cannot_be_proved_is_refused_until_samples_are_given() {
    let desk = files::desk();
    let layer = |n: u32| format!("m{n} = MatMul h{n} w; h{} = Relu m{n}", n + 1);
    let deep = Sketch::new(13).input("h0", FLOAT, "1 2").floats(
        "w",
        &[2, 2],
        &[900.5, 900.5, -900.0, -900.0],
    );
    let deep = (0..8).map(layer).fold(deep, |sketch, nodes| sketch.nodes(&nodes));
    desk.write("deep.onnx", deep.file("h8"));
    desk.write("samples.csv", "1,1\n2,2\n-1,-1\n");
    desk.write("one.csv", "2,2\n");

    desk.run("plan deep.onnx").failed(3, "`h0`");
    desk.run("plan deep.onnx --range -2..2").failed(3, "--calibrate");
    desk.run("serve deep.onnx --listen 127.0.0.1:0 --plaintext").failed(3, "--range");
    let flags = "deep.onnx --range -2..2 --calibrate samples.csv";
    assert!(desk.ok(&format!("plan {flags}")).contains("values saturate at"));
    assert_table(&desk.ok(&format!("infer --model {flags} --input one.csv")), &[2.0 / 256.0; 2]);
    desk.run("plan deep.onnx --calibrate x.csv").failed(3, "must have the shape [1, 2]");
}

#[test]
fn bad_inputs_are_refused_with_their_cause() {
    let desk = files::desk();
    desk.write("wide.csv", "1,2,3,4\n");
    desk.write("far.csv", "1,2,8.125\n");
    desk.write("beyond.csv", "3,20,7,0\n");
    desk.write("half.csv", "3,1.5,7,0\n");
    desk.write("short.csv", "1,1,1\n");
    desk.write("float.npy", npy("<f4", FLOAT, "1, 4", &[3.0, 19.0, 7.0, 0.0]));
    let linear = format!("infer --model {LINEAR} --input");
    let encoder = "infer --model encoder.onnx --input keep=keep.csv --input";
    let cases = [
        (format!("{linear} z=x.csv"), 3, "no input \"z\""),
        (format!("{linear} wide.csv"), 3, "must have the shape [batch, 3], not [1, 4]"),
        (format!("{linear} far.csv"), 3, "outside"),
        (format!("{linear} gone.csv"), 3, "gone.csv"),
        (format!("{linear} x.csv --input x=x.csv"), 2, "twice"),
        (format!("{linear} x.csv --output z=z.csv"), 3, "no output \"z\""),
        (format!("{linear} x.csv --output x.csv"), 2, "an input of this command"),
        (format!("{linear} x.csv --output y=o.csv --output best=o.csv"), 2, "two outputs"),
        (format!("{linear} x.csv --range z=0..1"), 2, "no tensor \"z\""),
        (format!("{linear} x.csv --range 2..1"), 2, "empty"),
        (format!("{linear} x.csv --plaintext"), 2, "cannot be used with"),
        (format!("{encoder} ids.csv"), 2, "NAME="),
        (format!("{encoder} ids=beyond.csv"), 3, "outside"),
        (format!("{encoder} ids=half.csv"), 3, "whole|integer"),
        (format!("{encoder} ids=short.csv"), 3, "tokens"),
        (format!("{encoder} ids=float.npy"), 3, "int32 or int64"),
        ("infer --model encoder.onnx --input ids=ids.csv".into(), 3, "keep"),
        ("infer --connect 127.0.0.1:0 --input x.csv".into(), 2, "--plaintext"),
    ];
    let before = desk.files();
    for (arguments, code, cause) in cases {
        let ended = desk.run(&arguments);
        assert!(!ended.stderr.contains("8.125"), "a value is repeated: {}", ended.stderr);
        ended.failed(code, cause);
    }
    assert_eq!(desk.files(), before);
}

#[test]
fn a_bad_model_is_refused_by_all_three_commands() {
    let desk = files::desk();
    desk.write("cut.onnx", &sketch::encoder(1)[..500]);
    desk.write(
        "odd.onnx",
        Sketch::new(13).input("x", FLOAT, "2").nodes("a = Det x; y = GRU a").file("y"),
    );
    for (model, cause) in
        [("cut.onnx", "cut short"), ("odd.onnx", "GRU"), ("gone.onnx", "cannot be read")]
    {
        desk.run(&format!("plan {model}")).failed(3, cause);
        desk.run(&format!("serve {model} --listen 127.0.0.1:0 --plaintext")).failed(3, cause);
        desk.run(&format!("infer --model {model} --input x.csv")).failed(3, cause);
    }
}
