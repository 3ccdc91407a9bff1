//! What a party sees, as far as a test can tell. These runs take their randomness from the
//! operating system; a sound protocol fails one of them with a chance below 10^-8.

use std::collections::HashSet;

use mpc_funcs::Function::*;
use mpc_funcs::net::{Channel, Frame};
use mpc_funcs::prims::{Secret, Shares};
use mpc_funcs::{Config, Fixed, Function, Party, Result, Role};

use crate::sample::*;

const RUNS: usize = 256;

/// With a multiple of 8 rows in each chunk, no message has padding.
const ROWS: usize = 16;

/// The tag of public agreements, and the bit that marks the messages of transfers.
const AGREEMENT: u32 = 0;
const TRANSFER: u32 = 1 << 31;

struct View {
    frames: Vec<Frame>,
    /// The bits of this party's output shares, in each run.
    outputs: Vec<Vec<bool>>,
}

/// Runs `protocol` on one connection with the same shares `(x, 0)` again and again.
fn views(
    config: Config,
    runs: usize,
    x: &[i64],
    protocol: impl AsyncFn(&mut Party, &Fixed) -> Result<Fixed>,
) -> [View; 2] {
    let ((zero, mut left), (one, mut right)) = (Channel::pair(), Channel::pair());
    let play = async |role: Role, channel| {
        let party = &mut Party::new(role, channel, config.clone()).await.unwrap();
        let shares =
            x.iter().map(|&value| if role == Role::Zero { value as u64 } else { 0 }).collect();
        let x = Fixed::from_shares(shares, format(20, 8))
            .unwrap()
            .assume_raw_range(1..=500_000)
            .unwrap();
        let mut outputs = Vec::new();
        for _ in 0..runs {
            let y = protocol(party, &x).await.unwrap();
            outputs.push(
                y.shares()
                    .iter()
                    .flat_map(|share| (0..20).map(move |bit| share >> bit & 1 == 1))
                    .collect(),
            );
        }
        outputs
    };
    let relay = async {
        let mut seen = [Vec::new(), Vec::new()];
        loop {
            let (frame, to, receiver) = tokio::select! {
                Ok(frame) = left.next_frame() => (frame, &mut right, 1),
                Ok(frame) = right.next_frame() => (frame, &mut left, 0),
                else => return seen,
            };
            to.send(frame.tag, frame.payload.clone()).await.unwrap();
            seen[receiver].push(frame);
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let (zero, one, [first, second]) = runtime
        .block_on(async { tokio::join!(play(Role::Zero, zero), play(Role::One, one), relay) });
    [View { frames: first, outputs: zero }, View { frames: second, outputs: one }]
}

impl View {
    /// The bits that the transfers brought, in each run.
    fn received(&self) -> Vec<Vec<bool>> {
        let of_job = |frames: &[Frame]| {
            let mut transfers: Vec<_> =
                frames.iter().filter(|frame| frame.tag & TRANSFER != 0).collect();
            transfers.sort_by_key(|frame| frame.tag << 2);
            transfers
                .iter()
                .flat_map(|frame| &frame.payload)
                .flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1))
                .collect::<Vec<_>>()
        };
        self.frames
            .split(|frame| frame.tag == AGREEMENT)
            .map(of_job)
            .filter(|bits| !bits.is_empty())
            .collect()
    }

    fn flaw(&self) -> Option<&'static str> {
        flaw(&self.received()).or_else(|| flaw(&self.outputs))
    }
}

/// Across the runs, each position must look like fair coin tosses, and like no other position.
fn flaw(runs: &[Vec<bool>]) -> Option<&'static str> {
    assert!(runs.len() == RUNS && runs.iter().all(|run| run.len() == runs[0].len()));
    let mut seen = HashSet::new();
    (0..runs[0].len()).find_map(|position| {
        let tosses: Vec<_> = runs.iter().map(|run| run[position] ^ runs[0][position]).collect();
        if tosses.iter().filter(|&&toss| toss).count().abs_diff(RUNS / 2) > RUNS / 4 {
            return Some("a bit is biased");
        }
        (!seen.insert(tosses)).then_some("two bits share a mask")
    })
}

fn inputs(function: Function, seed: u64) -> Vec<i64> {
    let columns = if let Softmax(columns) | LayerNorm(columns, _) = function { columns } else { 1 };
    uniform(&(1..=500_000 >> (seed % 2 * 10)), ROWS * columns, seed)
}

const FAST: [Function; 9] =
    [ExpNeg, Sin, DivFloor(10), Trunc(5), Gelu, Log, HardSwish, Softmax(2), LayerNorm(2, 0.0)];
const PAPER: [Function; 3] = [ExpNeg, Sin, DivFloor(10)];

fn cases() -> impl Iterator<Item = (Config, Function)> {
    FAST.map(|function| (Config::default(), function))
        .into_iter()
        .chain(PAPER.map(|function| (Config::paper(), function)))
}

#[test]
fn payloads_and_output_shares_look_uniform() {
    for (config, function) in cases() {
        for view in views(config, RUNS, &inputs(function, 1), async |party, x| {
            function.apply(party, x).await
        }) {
            assert_eq!(view.flaw(), None, "{function:?}");
        }
    }
}

/// The same test, on a protocol that sends its input under masks that the caller may spoil.
#[test]
fn a_missing_or_reused_mask_is_noticed() {
    let flaw_with = |spoil: fn(&mut [u64])| {
        let [view, _] = views(Config::default(), RUNS, &inputs(Sin, 1), async |party, x| {
            let x = &Shares::new(x.format().ring(), x.shares().to_vec())?;
            let shares = party.batch("op=reshare", x, |party, x| async move {
                let (lane, ring) = (party.lane()?, x.ring());
                let mut masks = lane.random::<u64>(x.len());
                spoil(&mut masks);
                let masks = Shares::wrapping(ring, masks);
                let sent = x.minus(&masks)?;
                let send = || {
                    let sending = lane.send_clear(sent.words(), ring.bits());
                    Box::pin(async { sending.await.map(|()| Secret::default()) }) as _
                };
                let [_, received] =
                    lane.both_ways(send, || lane.receive_clear(x.len(), ring.bits()));
                masks.plus(&Shares::wrapping(ring, received.await?))
            });
            Fixed::from_shares(shares.await?.into_words(), format(20, 8))
        });
        view.flaw()
    };
    assert_eq!(flaw_with(|_| {}), None);
    assert_eq!(flaw_with(|masks| masks[masks.len() / 2] = 0), Some("a bit is biased"));
    assert_eq!(flaw_with(|masks| masks[masks.len() - 1] = masks[0]), Some("two bits share a mask"));
}

#[test]
fn sizes_do_not_depend_on_inputs_and_two_connections_share_no_randomness() {
    for (config, function) in cases().chain([(
        Config::default().source(mpc_funcs::Source::Ferret(mpc_funcs::ot::FerretSet::K16)),
        Sin,
    )]) {
        let [first, again, other] = [1, 1, 2].map(|seed| {
            views(config.clone(), 1, &inputs(function, seed), async |party, x| {
                function.apply(party, x).await
            })
        });
        let sizes = |view: &View| {
            let sizes = view.frames.iter().map(|frame| (frame.tag, frame.payload.len()));
            let mut sizes: Vec<_> = sizes.collect();
            // Timing decides how lanes interleave. The frames of one tag keep their order.
            sizes.sort_by_key(|&(tag, _)| tag);
            sizes
        };
        assert_eq!(first.each_ref().map(sizes), other.each_ref().map(sizes), "{function:?}");

        let secret = first
            .iter()
            .chain(&again)
            .flat_map(|view| &view.frames)
            .filter(|frame| frame.tag != AGREEMENT);
        let windows: Vec<_> = secret.flat_map(|frame| frame.payload.windows(12)).collect();
        assert_eq!(windows.iter().collect::<HashSet<_>>().len(), windows.len(), "{function:?}");
    }
}
