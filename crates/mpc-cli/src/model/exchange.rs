//! What server and client say before they compute. All of it is public.
//!
//! The server makes its [`Offer`], and the client its [`Request`]. The server sends
//! [`Reply::Wait`] for as long as it needs, and then refuses, or accepts and sends the plan.

use bincode::config;
use mpc_funcs::net::Channel;
use mpc_onnx::graph::{Kind, Plan};
use mpc_onnx::{Port, Shapes};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};

/// The tag of these messages. It changes with them.
const MESSAGE: u32 = u32::from_le_bytes(*b"mdl1");

/// The tag of the plan.
pub const PLAN: u32 = u32::from_le_bytes(*b"plan");

const MESSAGE_BYTES: usize = 1 << 18;

#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub inputs: Vec<Port>,
    pub outputs: Vec<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub shapes: Shapes,
    pub outputs: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// The server is planning, or if not, it has as many clients as it takes at once.
    Wait {
        planning: bool,
    },
    Refused(String),
    /// With the type of each output.
    Accepted(Vec<Kind>),
}

/// A plan's digest as users see it.
pub fn digest(plan: &Plan) -> String {
    plan.digest().iter().map(|byte| format!("{byte:02x}")).collect()
}

pub async fn send(channel: &mut Channel, message: &impl Serialize) -> Result<()> {
    let bytes = bincode::serde::encode_to_vec(message, config::standard()).ok();
    let bytes = bytes.filter(|bytes| bytes.len() <= MESSAGE_BYTES).ok_or_else(|| {
        Failure::Input(format!("the inputs' and outputs' names take over {MESSAGE_BYTES} bytes"))
    })?;
    Ok(channel.send(MESSAGE, bytes).await?)
}

pub async fn receive<T: DeserializeOwned>(channel: &mut Channel) -> Result<T> {
    let frame = channel.next_frame().await?;
    if frame.tag != MESSAGE {
        let cause = "the peer runs another command: `mpc2 infer` goes with `mpc2 serve`";
        return Err(Failure::Peer(cause.into()));
    }
    // The decoder counts a short integer at its full width.
    let limited = config::standard().with_limit::<{ 8 * MESSAGE_BYTES }>();
    let bytes = frame.payload.get(..MESSAGE_BYTES).unwrap_or(&frame.payload);
    match bincode::serde::decode_from_slice(bytes, limited) {
        Ok((message, len)) if len == frame.payload.len() => Ok(message),
        _ => Err(Failure::Peer("the peer sent a message that cannot be read".into())),
    }
}
