//! Two sessions in one task, and jobs to run on them.

use std::ops::Range;

use chacha20::ChaCha8Rng;
use mpc_ot::net::{Channel, Frame};
use mpc_ot::{Config, Job, Lane, Pending, Role, Secret, Session, Source};
use rand_core::{Rng, SeedableRng};

/// Both ways of making a 1-out-of-N transfer: from COTs, and by KKOT.
pub const SOURCES: [Source; 2] = [Source::Auto, Source::Iknp];

pub async fn sessions(config: Config) -> [Session; 2] {
    open(Channel::pair(), config).await
}

pub async fn open((left, right): (Channel, Channel), config: Config) -> [Session; 2] {
    tokio::try_join!(
        Session::new(Role::Zero, left, config.clone()),
        Session::new(Role::One, right, config)
    )
    .unwrap()
    .into()
}

/// Runs one job on both sessions, and gives each one's results by chunk.
pub async fn both<'a, T: Send>(
    [zero, one]: &mut [Session; 2],
    job: Job,
    work: impl Fn(Lane, Range<usize>) -> Pending<'a, T> + Send + Sync + Copy + 'a,
) -> [Vec<T>; 2] {
    let (mut first, mut second) = (Vec::new(), Vec::new());
    tokio::try_join!(
        zero.run(job.clone(), work, |part| first.push(part)),
        one.run(job, work, |part| second.push(part))
    )
    .unwrap();
    [first, second]
}

pub fn words(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| rng.next_u64()).collect()
}

pub fn random_cots(lane: Lane, rows: Range<usize>) -> Pending<'static, (Role, u128, Vec<u128>)> {
    let cots = if lane.role() == Role::Zero {
        lane.send_random(rows.len())
    } else {
        lane.receive_random(rows.len())
    };
    Box::pin(async move {
        Ok((lane.role(), lane.delta().0, cots.await?.iter().map(|cot| cot.0).collect()))
    })
}

/// Draws COTs in both directions, checks their correlation, and adds each key to `seen`.
pub async fn draw(sessions: &mut [Session; 2], count: usize, seen: &mut Vec<u128>) {
    let [first, second] =
        both(sessions, Job::new("op=random", count).balanced(true), random_cots).await;
    let (before, mut ones) = (seen.len(), 0);
    for (first, second) in first.into_iter().zip(second) {
        let ((_, delta, keys), (_, _, chosen)) =
            if first.0 == Role::Zero { (first, second) } else { (second, first) };
        assert!(
            keys.iter()
                .zip(&chosen)
                .all(|(key, chosen)| key & 1 == 0 && key ^ chosen == delta * (chosen & 1))
        );
        ones += chosen.iter().filter(|&chosen| chosen & 1 == 1).count();
        seen.extend(keys);
    }
    assert_eq!(seen.len() - before, count);
    assert!((2 * ones).abs_diff(count) <= 8 * count.isqrt(), "the choices are biased");
}

pub fn flat<T: bytemuck::Pod>(parts: Vec<Secret<T>>) -> Vec<T> {
    parts.into_iter().flat_map(Secret::into_vec).collect()
}

/// Party 0 sends 128 words for each row, without waiting for anything.
pub fn stream(lane: Lane, rows: Range<usize>) -> Pending<'static, usize> {
    let count = 128 * rows.len();
    if lane.role() == Role::One {
        let words = lane.receive_masked::<u64>(count, 64);
        return Box::pin(async move { words.await.map(|_| rows.len()) });
    }
    let sent = lane.send_masked(&vec![0u64; count], 64);
    Box::pin(async move { sent.await.map(|()| rows.len()) })
}

/// Two channels, and a relay that passes on what `pass` makes of each frame between them. It ends
/// once both have hung up or fallen silent.
pub fn relayed(
    mut pass: impl FnMut(Frame) -> Vec<(u32, Vec<u8>)>,
) -> ((Channel, Channel), impl Future<Output = ()>) {
    let ((zero, mut left), (one, mut right)) = (Channel::pair(), Channel::pair());
    let relay = async move {
        loop {
            let (frame, to) = tokio::select! {
                biased;
                Ok(frame) = left.next_frame() => (frame, &mut right),
                Ok(frame) = right.next_frame() => (frame, &mut left),
                else => break,
            };
            for (tag, payload) in pass(frame) {
                let _ = to.send(tag, payload).await;
            }
        }
    };
    ((zero, one), relay)
}
