//! Every source of COTs, and precomputation.

use std::collections::HashSet;
use std::num::NonZeroUsize;

use mpc_ot::{Config, FerretSet, Job, Role, Source};

use crate::pair::{SOURCES, both, draw, flat, random_cots, sessions};

#[tokio::test]
async fn every_source_gives_correlated_keys_that_never_repeat() {
    let extensions = [Source::Iknp, Source::SoftSpoken2, Source::SoftSpoken4, Source::SoftSpoken8];
    // Each direction of Ferret gets into a wide round, and with the smallest set into a second one.
    let sets =
        [(FerretSet::K16, 8), (FerretSet::K17, 4), (FerretSet::K18, 8), (FerretSet::K19, 14)];
    let ferret = sets.map(|(set, millions)| (Source::Ferret(set), millions * 1_000_000 + 1));
    let large = ferret.into_iter().chain([(Source::Auto, 3_300_000)]);
    for (source, most) in extensions.map(|source| (source, 70_001)).into_iter().chain(large) {
        let (mut sessions, mut seen) =
            (sessions(Config::default().source(source)).await, Vec::new());
        for count in [1, 0, 127, 2049, most, 5, 50_003] {
            draw(&mut sessions, count, &mut seen).await;
        }
        seen.sort_unstable();
        assert!(seen.windows(2).all(|pair| pair[0] != pair[1]), "{source:?}");
    }
}

#[tokio::test]
async fn precomputed_cots_serve_first_and_cost_nothing_then() {
    let (mut sessions, mut seen) =
        (sessions(Config::default().threads(NonZeroUsize::new(3).unwrap())).await, Vec::new());
    let mut twins = sessions.each_ref().map(|session| session.rehearsal().unwrap());
    both(&mut twins, Job::new("op=random", 300_000).balanced(true), random_cots).await;
    let ([zero, one], costs) = (&mut sessions, twins.map(|twin| twin.cost().unwrap()));
    assert_eq!((costs[0].cots(), costs[0].cots_sent), (300_000, costs[1].cots_received));
    tokio::try_join!(zero.precompute(&costs[0]), one.precompute(&costs[1])).unwrap();

    let before = sessions[0].stats().bytes();
    assert!(before.abs_diff(costs[0].bytes) < 1000);
    draw(&mut sessions, 250_000, &mut seen).await;
    assert!(sessions[0].stats().bytes() - before < 200);
    draw(&mut sessions, 250_000, &mut seen).await;
    assert_eq!(seen.iter().collect::<HashSet<_>>().len(), 500_000);
}

#[tokio::test]
async fn a_small_job_does_not_pay_for_ferret_but_many_add_up_to_it() {
    let mut sessions = sessions(Config::default()).await;
    let mut bytes = Vec::new();
    for _ in 0..100 {
        both(&mut sessions, Job::new("op=random", 10_000), random_cots).await;
        bytes.push(sessions[0].stats().bytes());
    }
    assert!(bytes[0] < 30_000);
    assert!(bytes[99] - bytes[49] < 500_000 * 2 / 8, "later COTs take under 2 bits each");
}

#[tokio::test]
async fn a_cost_from_another_source_can_be_precomputed() {
    let job = Job::new("op=short", 40_000);
    let work = |lane: mpc_ot::Lane, rows: std::ops::Range<usize>| match lane.role() {
        Role::Zero => lane.send_short(3, 8, vec![0x0807_0605_0403_0201; rows.len()].into()),
        Role::One => lane.receive_short(3, 8, &vec![4; rows.len()]),
    };
    for (priced, run) in SOURCES.into_iter().flat_map(|priced| SOURCES.map(|run| (priced, run))) {
        let priced = sessions(Config::default().source(priced)).await;
        let mut twins = priced.map(|session| session.rehearsal().unwrap());
        both(&mut twins, job.clone(), work).await;
        both(&mut twins, Job::new("op=random", 100_001), random_cots).await;
        let costs = twins.map(|twin| twin.cost().unwrap());

        let mut sessions = sessions(Config::default().source(run)).await;
        let [zero, one] = &mut sessions;
        tokio::try_join!(zero.precompute(&costs[0]), one.precompute(&costs[1])).unwrap();
        let [first, second] = both(&mut sessions, job.clone(), work).await.map(flat);
        assert!(first.iter().zip(second).map(|(first, second)| first ^ second).eq([5; 40_000]));
        draw(&mut sessions, 300_000, &mut Vec::new()).await;
    }
}
