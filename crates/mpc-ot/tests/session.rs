//! Every source and transfer between two sessions, against what the two sides put in.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::ops::Range;

use chacha20::ChaCha8Rng;
use mpc_ot::net::Channel;
use mpc_ot::{
    Config, Correlation, Error, FerretSet, Job, Lane, Link, Pending, Result, Role, Secret, Session,
    Source, Table, Term,
};
use rand_core::{Rng, SeedableRng};

/// Both ways of making a 1-out-of-N transfer: from COTs, and by KKOT.
const SOURCES: [Source; 2] = [Source::Auto, Source::Iknp];

async fn sessions(config: Config) -> [Session; 2] {
    let (left, right) = Channel::pair();
    tokio::try_join!(
        Session::new(Role::Zero, left, config.clone()),
        Session::new(Role::One, right, config)
    )
    .unwrap()
    .into()
}

/// Runs one job on both sessions, and gives each one's results by chunk.
async fn both<'a, T: Send>(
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

fn words(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| rng.next_u64()).collect()
}

fn random_cots(lane: Lane, rows: Range<usize>) -> Pending<'static, (Role, u128, Vec<u128>)> {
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
async fn draw(sessions: &mut [Session; 2], count: usize, seen: &mut Vec<u128>) {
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
async fn correlated_transfers_share_the_chosen_sums() {
    let mut sessions = sessions(Config::default()).await;
    let sizes = [(0, 1, 8), (1, 1, 3), (1203, 1, 64), (77, 3, 37), (9, 700, 100), (530, 2, 128)];
    for ((count, columns, bits), eager) in
        sizes.into_iter().flat_map(|size| [(size, false), (size, true)])
    {
        let (choices, deltas) = (&words(count, 1), &words(count * columns, 2));
        let delta =
            move |term: usize, cell: usize| u128::from(deltas[cell]).wrapping_pow(term as u32 + 2);
        let shares = both(&mut sessions, Job::new("op=correlated", count), |lane, rows| {
            let terms = (0..3).map(|shift| Term { width: bits - shift, shift });
            let shape = Correlation::new(rows.len(), terms).columns(columns);
            let shape = if eager { shape.eager() } else { shape };
            match lane.role() {
                Role::Zero => lane.send_correlated(shape, move |term, cells, out: &mut [u128]| {
                    out.iter_mut()
                        .zip(cells)
                        .for_each(|(out, cell)| *out = delta(term, rows.start * columns + cell));
                }),
                Role::One => lane.receive_correlated(shape, choices[rows].to_vec().into()),
            }
        });
        let ([first, second], mask) = (shares.await.map(flat), u128::MAX >> (128 - bits));
        for cell in 0..count * columns {
            let chosen = (0..3).filter(|term| choices[cell / columns] >> term & 1 == 1);
            let expected =
                chosen.fold(0u128, |sum, term| sum.wrapping_add(delta(term, cell) << term));
            assert_eq!(first[cell].wrapping_add(second[cell]) & mask, expected & mask);
            assert!(
                first[cell] <= mask && second[cell] <= mask,
                "no pad bits are left above the width"
            );
        }
    }
}

#[tokio::test]
async fn tables_share_the_chosen_row() {
    const WIDTHS: [u32; 3] = [1, 37, 64];
    let cell = |table: usize, number: usize| ((table * 1000 + number + 1) as u64).wrapping_pow(9);
    for source in SOURCES {
        let mut sessions = sessions(Config::default().source(source)).await;
        for (index_bits, count) in [(1, 1), (2, 1500), (3, 0), (5, 2100), (8, 70)] {
            let indices = &words(count, 3);
            let [first, second] = both(&mut sessions, Job::new("op=row", count), |lane, rows| {
                let shape = Table::new(rows.len(), index_bits, WIDTHS);
                match lane.role() {
                    Role::Zero => lane.send_row(shape, move |tables, out: &mut [u64]| {
                        for (at, out) in out.iter_mut().enumerate() {
                            *out = cell(
                                rows.start + tables.start + at % tables.len(),
                                at / tables.len(),
                            );
                        }
                    }),
                    Role::One => lane.receive_row(shape, &indices[rows]),
                }
            })
            .await;
            for (column, mask) in
                WIDTHS.map(|width| u64::MAX >> (64 - width)).into_iter().enumerate()
            {
                let [first, second] = [&first, &second]
                    .map(|parts| flat(parts.iter().map(|part| part[column].clone()).collect()));
                for table in 0..count {
                    let row = indices[table] as usize % (1 << index_bits);
                    assert_eq!(
                        first[table].wrapping_add(second[table]) & mask,
                        cell(table, 3 * row + column) & mask
                    );
                    assert!(first[table] <= mask && second[table] <= mask);
                }
            }
        }
    }
}

#[tokio::test]
async fn short_tables_share_the_chosen_row() {
    for source in SOURCES {
        let mut sessions = sessions(Config::default().source(source)).await;
        for (index_bits, width) in [(1, 1), (1, 32), (2, 5), (3, 2), (4, 4), (6, 1)] {
            let (tables, indices) = (&words(2500, 4), &words(2500, 5));
            let shares =
                both(&mut sessions, Job::new("op=short", 2500), |lane, rows| match lane.role() {
                    Role::Zero => lane.send_short(index_bits, width, tables[rows].to_vec().into()),
                    Role::One => lane.receive_short(index_bits, width, &indices[rows]),
                });
            let [first, second] = shares.await.map(flat);
            for at in 0..2500 {
                let row = indices[at] % (1 << index_bits);
                assert_eq!(
                    first[at] ^ second[at],
                    (tables[at] >> (row * u64::from(width))) % (1 << width)
                );
            }
        }
    }
}

#[tokio::test]
async fn the_work_may_limit_its_lanes_and_knows_when_it_is_rehearsed() {
    let mut sessions = sessions(Config::default()).await;
    for (limit, expected) in [(0, vec![1; 7]), (3, vec![3, 3, 1]), (usize::MAX, vec![7])] {
        let [chunks, _] = both(&mut sessions, Job::new("op=limit", 7), |lane, rows| {
            lane.limit_rows(limit);
            Box::pin(async move { Ok(if lane.is_rehearsal() { 0 } else { rows.len() }) })
        })
        .await;
        assert_eq!(chunks, expected);
    }
    let mut rehearsed = false;
    let ask = |lane: Lane, _| async move { Ok::<_, Error>(lane.is_rehearsal()) };
    let mut twin = sessions[0].rehearsal().unwrap();
    twin.run(Job::new("op=ask", 1), ask, |answer| rehearsed = answer).await.unwrap();
    assert!(rehearsed);
}

fn flat<T: bytemuck::Pod>(parts: Vec<Secret<T>>) -> Vec<T> {
    parts.into_iter().flat_map(Secret::into_vec).collect()
}

#[tokio::test]
async fn parties_that_differ_both_learn_how() {
    let (left, right) = Channel::pair();
    let same = tokio::join!(
        Session::new(Role::One, left, Config::default()),
        Session::new(Role::One, right, Config::default())
    );
    assert!(matches!(same, (Err(Error::SameRole(Role::One)), Err(Error::SameRole(Role::One)))));

    let (left, right) = Channel::pair();
    let (first, second) = tokio::join!(
        Session::new(Role::Zero, left, Config::default().link(Link::Fast)),
        Session::new(Role::One, right, Config::default())
    );
    assert!(
        matches!(first, Err(Error::Disagreement { ours, theirs, .. }) if ours == "link=fast" && theirs == "link=medium")
    );
    assert!(matches!(second, Err(Error::Disagreement { .. })));

    let [mut zero, mut one] = sessions(Config::default()).await;
    let (first, second) = tokio::join!(
        zero.run(Job::new("op=x", 3), random_cots, drop),
        one.run(Job::new("op=x", 4), random_cots, drop)
    );
    assert!(
        matches!(first, Err(Error::Disagreement { ours, theirs, .. }) if ours == "rows=3" && theirs == "rows=4")
    );
    assert!(matches!(second, Err(Error::Disagreement { .. })));
    assert!(matches!(zero.agree("more").await, Err(Error::Broken)));
}

#[tokio::test]
async fn transfers_that_do_not_fit_each_other_are_a_disagreement() {
    for both_receive in [false, true] {
        let work = |lane: Lane, _| {
            let shape = Correlation::new(1, [Term { width: 8, shift: 0 }]);
            match lane.role() {
                Role::Zero if !both_receive => {
                    lane.send_correlated::<u64>(shape.eager(), |_, _, _| {})
                }
                _ => lane.receive_correlated(shape, Secret::zeros(1)),
            }
        };
        let ([mut zero, mut one], job) = (sessions(Config::default()).await, Job::new("op=x", 1));
        let ends = tokio::join!(zero.run(job.clone(), work, drop), one.run(job, work, drop));
        assert!(matches!(ends, (Err(Error::Disagreement { .. }), Err(Error::Disagreement { .. }))));
    }
}

#[tokio::test]
async fn a_dropped_job_ends_the_session_but_a_refused_one_does_not() {
    let mut sessions = sessions(Config::default()).await;
    let refused =
        sessions[0].run(Job::new("op=x", 1), |lane, _| lane.receive_short(9, 1, &[0]), drop).await;
    assert!(matches!(refused, Err(Error::Misuse(_))));
    draw(&mut sessions, 10, &mut Vec::new()).await;

    let [zero, one] = &mut sessions;
    tokio::select! {
        biased;
        _ = zero.run(Job::new("op=x", 1), random_cots, drop) => unreachable!("the peer has not started"),
        () = async {} => {}
    }
    assert!(matches!(zero.agree("more").await, Err(Error::Broken)));
    assert!(one.run(Job::new("op=x", 1), random_cots, drop).await.is_err());
}

/// A relay damages one frame in one of several ways. Both sides must come to an end.
#[tokio::test(start_paused = true)]
async fn a_damaged_frame_is_an_error_and_no_panic() {
    let play = async |role, channel, source| -> Result<()> {
        let mut session = Session::new(role, channel, Config::default().source(source)).await?;
        let work = |lane: Lane, rows: Range<usize>| match lane.role() {
            Role::Zero => lane.send_short(3, 2, Secret::zeros(rows.len())),
            Role::One => lane.receive_short(3, 2, &vec![0; rows.len()]),
        };
        session.run(Job::new("op=short", 100), work, drop).await
    };
    let mut damaged = 0;
    for (source, victim, way) in SOURCES.into_iter().flat_map(|source| {
        (0..16).flat_map(move |victim| (0..4).map(move |way| (source, victim, way)))
    }) {
        let ((zero, mut left), (one, mut right), mut count) = (Channel::pair(), Channel::pair(), 0);
        let relay = async {
            loop {
                let (frame, to) = tokio::select! {
                    biased;
                    Ok(frame) = left.next_frame() => (frame, &mut right),
                    Ok(frame) = right.next_frame() => (frame, &mut left),
                    else => break,
                };
                let (mut tag, mut payload) = (frame.tag, frame.payload.to_vec());
                match way {
                    _ if count != victim => {}
                    0 => payload.push(1),
                    1 => payload.truncate(payload.len() - 1),
                    2 => payload.clear(),
                    _ => tag ^= 0x0104_0000,
                }
                count += 1;
                let _ = to.send(tag, payload).await;
            }
        };
        let (zero, one, ()) =
            tokio::join!(play(Role::Zero, zero, source), play(Role::One, one, source), relay);
        assert_eq!(
            zero.is_ok() && one.is_ok(),
            victim >= count,
            "{source:?}, frame {victim}, way {way}"
        );
        damaged += usize::from(victim < count);
    }
    assert!(damaged >= 80);
}
