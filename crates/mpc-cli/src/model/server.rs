//! The server's end of one query.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mpc_funcs::net::Channel;
use mpc_funcs::{Config, Party};
use mpc_onnx::graph::Inputs;
use mpc_onnx::{CLIENT, SERVER};
use tokio::sync::Semaphore;

use super::exchange::{self, Reply, Request};
use super::provider::{Provider, Refusal};
use crate::failure::{Failure, Result};
use crate::progress;

/// How often a client that waits is told to go on waiting.
const HEARTBEAT: Duration = Duration::from_millis(400);

/// How much of a refusal is logged, since it may quote the client.
const LOGGED_CHARS: usize = 1000;

/// The default limit on the values of a tensor, where clients choose the shapes.
pub const TENSOR_VALUES: usize = 1 << 24;

pub struct Server {
    provider: Arc<Provider>,
    config: Config,
    /// The most values that a client's shapes may give a tensor.
    limit: usize,
    /// A permit for each query that may be planned or run at once.
    pub seats: Arc<Semaphore>,
}

impl Server {
    pub fn new(provider: Arc<Provider>, config: Config, limit: usize, clients: usize) -> Arc<Self> {
        Arc::new(Self { provider, config, limit, seats: Arc::new(Semaphore::new(clients)) })
    }

    pub async fn greet(&self, channel: &mut Channel) -> Result<Request> {
        exchange::send(channel, &self.provider.offer()).await?;
        exchange::receive(channel).await
    }

    /// Plans and runs a request when its turn has come, and gives a summary.
    pub async fn answer(self: Arc<Self>, mut channel: Channel, request: Request) -> Result<String> {
        let Ok(seat) = wait(&mut channel, false, self.seats.clone().acquire_owned()).await? else {
            return refuse(channel, "it is shutting down", "the server is shutting down").await;
        };
        let (start, server) = (Instant::now(), self.clone());
        // The seat goes along, since planning goes on even if the client leaves.
        let planning = tokio::task::spawn_blocking(move || {
            (server.provider.plan(&request, server.limit), seat)
        });
        let (planned, _seat) = match wait(&mut channel, true, planning).await? {
            Ok((Ok(planned), seat)) => (planned, seat),
            Ok((Err(Refusal::Shapes(error)), _)) => {
                return refuse(channel, &error.to_string(), &error.to_string()).await;
            }
            Ok((Err(Refusal::Ranges(cause)), _)) => {
                let told = "it cannot prove the ranges for these shapes; its log has the cause";
                return refuse(channel, told, &cause).await;
            }
            Err(_) => return refuse(channel, "its planner failed", "the planner failed").await,
        };

        let kinds = planned.lowered.outputs().map(|(_, _, kind)| kind).collect();
        exchange::send(&mut channel, &Reply::Accepted(kinds)).await?;
        channel.send(exchange::PLAN, planned.plan.encode()).await?;
        let party = &mut Party::new(SERVER, channel, self.config.clone()).await?;
        let mut values = 0;
        for output in planned.plan.run(party, &Inputs::new()).await? {
            values += output.shape().iter().product::<usize>() as u64;
            output.reveal_to(party, CLIENT).await?;
        }
        Ok(progress::summary(values, party.stats(), start.elapsed()))
    }
}

/// Awaits `work`, while the client, which has nothing to say, is kept from timing out.
async fn wait<T>(
    channel: &mut Channel,
    planning: bool,
    work: impl Future<Output = T>,
) -> Result<T> {
    let mut work = std::pin::pin!(work);
    loop {
        tokio::select! {
            biased;
            outcome = &mut work => return Ok(outcome),
            heard = tokio::time::timeout(HEARTBEAT, channel.next_frame()) => match heard {
                Ok(Ok(_)) => return Err(Failure::Peer("the client spoke out of turn".into())),
                Ok(Err(mpc_funcs::net::Error::Timeout(_))) | Err(_) => {}
                Ok(Err(error)) => return Err(error.into()),
            }
        }
        exchange::send(channel, &Reply::Wait { planning }).await?;
    }
}

async fn refuse(mut channel: Channel, told: &str, logged: &str) -> Result<String> {
    exchange::send(&mut channel, &Reply::Refused(told.into())).await?;
    Err(Failure::Peer(format!("refused: {logged:.LOGGED_CHARS$}")))
}
