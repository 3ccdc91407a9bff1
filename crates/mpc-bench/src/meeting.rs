//! The connections between the two processes of a benchmark.

use std::time::Duration;

use anyhow::{Result, anyhow};
use mpc_funcs::net::{Channel, End, Options};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::{TcpListener, TcpStream};

pub(crate) const TIMEOUT: Duration = Duration::from_secs(120);

/// Where the peer is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Address<'a> {
    Listen(&'a str),
    Connect(&'a str),
}

/// A connection for everything that is not measured, and the means to make one more.
pub(crate) struct Meeting<'a> {
    pub control: Channel,
    address: Address<'a>,
    listener: Option<TcpListener>,
}

impl<'a> Meeting<'a> {
    pub async fn open(address: Address<'a>) -> Result<Self> {
        let options = Options::default().timeout(TIMEOUT);
        let (control, listener) = match address {
            Address::Connect(peer) => (Channel::connect(peer, &options).await?, None),
            Address::Listen(own) => {
                let listener = TcpListener::bind(own)
                    .await
                    .map_err(|error| anyhow!("cannot listen on {own}: {error}"))?;
                let stream = accept(&listener).await?;
                (Channel::over(stream, End::Server, &options).await?, Some(listener))
            }
        };
        Ok(Self { control, address, listener })
    }

    /// Tells the peer `ours`, and gives what it tells.
    pub async fn swap<T: Serialize + DeserializeOwned>(&mut self, ours: &T) -> Result<T> {
        self.control.send(0, serde_json::to_vec(ours)?).await?;
        Ok(serde_json::from_slice(&self.control.recv(0).await?)?)
    }

    /// Frees the port for the next process.
    pub fn stop_listening(&mut self) {
        self.listener = None;
    }

    /// The connection that is measured.
    pub async fn second_stream(&mut self) -> Result<(TcpStream, End)> {
        let (Address::Connect(address) | Address::Listen(address)) = self.address;
        let Some(listener) = self.listener.take() else {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            return Ok((stream, End::Client));
        };
        Ok((accept(&listener).await?, End::Server))
    }
}

async fn accept(listener: &TcpListener) -> Result<TcpStream> {
    let (stream, _) = tokio::time::timeout(TIMEOUT, listener.accept())
        .await
        .map_err(|_| anyhow!("the peer did not connect"))??;
    stream.set_nodelay(true)?;
    Ok(stream)
}
