//! Transfers that have been started.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;

use crate::Result;

/// A transfer that has been started. Start several before awaiting them with [`all`], and they
/// share their flights. For whole protocols there is [`Lane::join`](crate::Lane::join).
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// Waits for every transfer at once, and gives their results in order.
pub async fn all<T>(transfers: impl IntoIterator<Item = Pending<'_, T>>) -> Result<Vec<T>> {
    side_by_side(transfers.into_iter().collect()).await
}

/// Work on a lane that may fail in the caller's own way.
pub(crate) type Task<'a, T, E> = Pin<Box<dyn Future<Output = Result<T, E>> + Send + 'a>>;

/// Polls the tasks in order until all are done, or one has failed.
pub(crate) async fn side_by_side<T, E>(tasks: Vec<Task<'_, T, E>>) -> Result<Vec<T>, E> {
    // Lanes are polled without wakers, so every unfinished task is polled each time.
    let mut slots: Vec<_> = tasks.into_iter().map(|pending| (pending, None)).collect();
    poll_fn(|context| {
        for (pending, result) in slots.iter_mut().filter(|slot| slot.1.is_none()) {
            if let Poll::Ready(value) = pending.as_mut().poll(context) {
                *result = Some(value?);
            }
        }
        if slots.iter().any(|slot| slot.1.is_none()) {
            return Poll::Pending;
        }
        Poll::Ready(Ok(slots.drain(..).filter_map(|slot| slot.1).collect()))
    })
    .await
}
