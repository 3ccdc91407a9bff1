//! Two network namespaces joined by a veth pair that `tc netem` shapes.
//!
//! The namespaces have no names. Each is held by a process that ends when its pipe from us closes,
//! so they vanish however this program ends. No interface of the host is touched.

use std::ffi::OsStr;
use std::io::Read;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::link::Shape;
use crate::process::Owned;

/// Where party 0 listens. The range is reserved for benchmarks by RFC 2544.
pub const LISTEN: &str = "198.18.0.1:7000";

const PACKET_BYTES: u64 = 1500;

pub struct Namespaces([Owned; 2]);

impl Namespaces {
    pub fn create(shape: Shape) -> Result<Self> {
        let namespaces = Self([hold()?, hold()?]);
        namespaces.script(
            0,
            &format!("ip link add mpc0 type veth peer name mpc1 netns {}", namespaces.0[1].0.id()),
        )?;

        // Sockets hold several round trips of data, and the queue more than they can send, so the
        // link is always full and drops nothing.
        let buffer = (8 * shape.bandwidth_delay()).clamp(4 << 20, 1 << 30);
        let rate = shape.bits_per_second as u64;
        let delay = shape.delay.as_micros();
        let packets = 4 * buffer / PACKET_BYTES;
        for side in 0..2 {
            let steps = [
                format!(
                    "tc qdisc add dev mpc{side} root netem rate {rate}bit delay {delay}us limit {packets}"
                ),
                format!("ip address add 198.18.0.{}/30 dev mpc{side}", side + 1),
                format!("ip link set mpc{side} up"),
                format!("echo 4096 {buffer} {buffer} > /proc/sys/net/ipv4/tcp_rmem"),
                format!("echo 4096 {buffer} {buffer} > /proc/sys/net/ipv4/tcp_wmem"),
                "echo 0 > /proc/sys/net/ipv4/tcp_slow_start_after_idle".into(),
            ];
            namespaces.script(side, &steps.join(" && "))?;
        }
        Ok(namespaces)
    }

    /// A command that runs `program` in one of the two.
    pub fn command(&self, side: usize, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["-n", "-t", &self.0[side].0.id().to_string()]).arg(program);
        command
    }

    fn script(&self, side: usize, script: &str) -> Result<()> {
        let output =
            self.command(side, "sh").args(["-c", script]).output().context("cannot run nsenter")?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
        Ok(())
    }
}

/// Starts a process in a new namespace, and waits until it is in there.
fn hold() -> Result<Owned> {
    let mut command = Command::new("unshare");
    command
        .args(["-n", "sh", "-c", "echo && exec cat"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut holder = Owned::spawn(&mut command)?;
    let ready = holder.0.stdout.as_mut().is_some_and(|stdout| stdout.read_exact(&mut [0]).is_ok());
    ensure!(ready, "no privilege to make a network namespace");
    Ok(holder)
}
