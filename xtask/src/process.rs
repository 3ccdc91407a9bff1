//! Building and running `mpc-bench`.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

/// Builds the benchmark in the stock release profile, unless `MPC2_BENCH` names a built one.
pub fn build() -> Result<PathBuf> {
    if let Some(path) = std::env::var_os("MPC2_BENCH") {
        return Ok(path.into());
    }
    let output = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args([
            "build",
            "--release",
            "--package=mpc-bench",
            "--message-format=json-render-diagnostics",
        ])
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(output.status.success(), "mpc-bench did not build");
    let messages =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    messages
        .flatten()
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .context("cargo built no executable")
}

/// A child that is ended when this is dropped.
pub struct Owned(pub Child);

impl Owned {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        Ok(Self(
            command
                .spawn()
                .with_context(|| format!("cannot run {}", command.get_program().display()))?,
        ))
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Runs the commands side by side. If one fails, the others are ended.
pub fn run_all<const N: usize>(commands: [&mut Command; N]) -> Result<()> {
    let mut running = commands.into_iter().map(Owned::spawn).collect::<Result<Vec<_>>>()?;
    while !running.is_empty() {
        std::thread::sleep(Duration::from_millis(100));
        for index in (0..running.len()).rev() {
            if let Some(status) = running[index].0.try_wait()? {
                ensure!(status.success(), "mpc-bench failed ({status})");
                running.remove(index);
            }
        }
    }
    Ok(())
}
