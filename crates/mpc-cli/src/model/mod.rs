//! The commands for ONNX models: `plan`, `serve` and `infer`.
//!
//! A [`Provider`](provider::Provider) holds the model and makes plans. The two ends of a query,
//! `server` and `client`, talk in the messages of `exchange`, and `lobby` looks after a server's
//! connections.

mod assignment;
mod client;
pub mod embedded;
mod exchange;
pub mod infer;
mod lobby;
pub mod plan;
mod provider;
mod report;
mod samples;
pub mod serve;
mod server;
mod tensor_file;
