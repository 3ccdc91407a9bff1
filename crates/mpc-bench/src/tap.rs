//! Two parties in one process, on a stream that can be watched.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use anyhow::Result;
use mpc_funcs::Role;
use mpc_funcs::net::{Channel, End, Options};
use tokio::io::{AsyncRead, DuplexStream, ReadBuf, ReadHalf};

type Tap = dyn Fn(Role, &[u8]) + Send + Sync;

/// Runs `play` as each party on a thread of its own. `tap` sees the bytes that each receives, as it
/// reads them.
pub(crate) fn between_parties<T: Send>(
    tap: impl Fn(Role, &[u8]) + Send + Sync + 'static,
    play: impl AsyncFn(Role, Channel) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let tap: Arc<Tap> = Arc::new(tap);
    let party = |role, end, stream| {
        let (reader, writer) = tokio::io::split(stream);
        let stream = tokio::io::join(Tapped { role, reader, tap: tap.clone() }, writer);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        runtime.block_on(async {
            play(role, Channel::over(stream, end, &Options::default()).await?).await
        })
    };
    let (left, right) = tokio::io::duplex(1 << 20);
    let (zero, one) = std::thread::scope(|scope| {
        let zero = scope.spawn(|| party(Role::Zero, End::Server, left));
        let one = party(Role::One, End::Client, right);
        (zero.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), one)
    });
    Ok([zero?, one?])
}

struct Tapped {
    role: Role,
    reader: ReadHalf<DuplexStream>,
    tap: Arc<Tap>,
}

impl AsyncRead for Tapped {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.reader).poll_read(context, buffer))?;
        (self.tap)(self.role, &buffer.filled()[before..]);
        Poll::Ready(Ok(()))
    }
}
