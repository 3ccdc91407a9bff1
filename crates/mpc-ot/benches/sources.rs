//! Random COTs a second in one direction, between two threads over loopback TCP, after set-up.
//!
//! `threads` runs the receiver's kernels alone: the COTs' messages are few, and the sender draws
//! nothing, so both cores are free for one party.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};
use mpc_ot::net::{Channel, Listener, Options};
use mpc_ot::{Config, Error, FerretSet, Job, Lane, Result, Role, Session, Source};

/// Enough for a whole wide round of the largest set, renewal included.
const COTS: usize = 1 << 26;
/// Enough to reach such a round.
const WARM_UP: usize = 1 << 23;
const PER_ROW: usize = 4;
const AT_ONCE: usize = 1 << 11;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("sources");
    group.throughput(Throughput::Elements(COTS as u64)).sampling_mode(SamplingMode::Flat);
    let ferret =
        [FerretSet::K16, FerretSet::K17, FerretSet::K18, FerretSet::K19].map(Source::Ferret);
    for source in [Source::Iknp, Source::SoftSpoken2, Source::SoftSpoken4, Source::SoftSpoken8]
        .into_iter()
        .chain(ferret)
    {
        let config = Config::default().source(source);
        group.bench_function(format!("{source:?}"), |bencher| {
            bencher.iter_custom(|jobs| time(&config, jobs, true))
        });
    }
    for threads in [1, 2].into_iter().filter_map(NonZeroUsize::new) {
        let config = Config::default().threads(threads);
        group.bench_function(format!("threads/{threads}"), |bencher| {
            bencher.iter_custom(|jobs| time(&config, jobs, false))
        });
    }
    group.finish();
    criterion.final_summary();
}

fn time(config: &Config, jobs: u64, sender_draws: bool) -> Duration {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let (options, server) = (Options::default(), runtime());
    let listener = server.block_on(Listener::bind("127.0.0.1:0", &options)).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| {
            server.block_on(async {
                play(Role::Zero, listener.accept().await?, config, jobs, sender_draws).await
            })
        });
        let receiver = runtime().block_on(async {
            play(Role::One, Channel::connect(&address, &options).await?, config, jobs, true).await
        });
        receiver.unwrap().max(sender.join().unwrap().unwrap())
    })
}

async fn play(
    role: Role,
    channel: Channel,
    config: &Config,
    jobs: u64,
    draws: bool,
) -> Result<Duration> {
    let mut session = Session::new(role, channel, config.clone()).await?;
    let work = |lane: Lane, rows: std::ops::Range<usize>| async move {
        let total = rows.len() * PER_ROW;
        for count in (0..total).step_by(AT_ONCE).map(|done| AT_ONCE.min(total - done)) {
            let cots = if role == Role::Zero {
                lane.send_random(count)
            } else {
                lane.receive_random(count)
            };
            if draws {
                std::hint::black_box(cots.await?);
            }
        }
        Ok::<_, Error>(())
    };
    session.run(Job::new("op=warm-up", WARM_UP / PER_ROW), work, drop).await?;
    let start = Instant::now();
    for _ in 0..jobs {
        session.run(Job::new("op=random", COTS / PER_ROW), work, drop).await?;
    }
    Ok(start.elapsed())
}
