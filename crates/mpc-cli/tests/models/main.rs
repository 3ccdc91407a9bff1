//! `mpc2 plan`, `serve` and `infer`, on small models that the tests build, over loopback.

// Each of these three serves other tests too, which use what these do not.
#[allow(dead_code)]
#[path = "../command/desk.rs"]
mod desk;
#[allow(dead_code)]
#[path = "../command/proxy.rs"]
mod proxy;
#[allow(dead_code)]
#[path = "../../../mpc-onnx/tests/onnx/sketch.rs"]
mod sketch;

mod files;
mod local;
#[cfg(unix)]
mod remote;
mod untrusted;
