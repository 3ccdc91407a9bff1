//! Protocols side by side on one lane, against the same protocols in sequence.

use std::num::NonZeroUsize;
use std::ops::Range;

use mpc_ot::{Config, Correlation, Error, Job, Lane, Pending, Result, Role, Session, Source, Term};

use crate::pair::{SOURCES, both, sessions, words};

/// `steps` lookups, each on the shares of the last. The parties take turns to offer if `turns`.
async fn lookups(lane: &Lane, rows: &Range<usize>, steps: usize, turns: bool) -> Result<Vec<u64>> {
    let mut shares = words(rows.len(), rows.start as u64);
    for step in 0..steps {
        let offers = (lane.role() == Role::Zero) != (turns && step % 2 == 1);
        let transfer = match offers {
            true => lane.send_short(3, 8, shares.into()),
            false => lane.receive_short(3, 8, &shares),
        };
        shares = transfer.await?.into_vec();
    }
    Ok(shares)
}

/// `steps` transfers of one flight, each on the shares of the last.
async fn products(lane: &Lane, rows: &Range<usize>, steps: usize) -> Result<Vec<u64>> {
    let mut shares = words(rows.len(), 1);
    for _ in 0..steps {
        let shape = Correlation::new(rows.len(), [Term { width: 20, shift: 0 }]).eager();
        let transfer = match lane.role() {
            Role::One => lane.send_correlated(shape, move |_, cells, deltas| {
                deltas.copy_from_slice(&shares[cells])
            }),
            Role::Zero => lane.receive_correlated(shape, shares.into()),
        };
        shares = transfer.await?.into_vec();
    }
    Ok(shares)
}

fn in_sequence(lane: Lane, rows: Range<usize>) -> Pending<'static, Vec<Vec<u64>>> {
    Box::pin(async move {
        Ok(vec![
            lookups(&lane, &rows, 1, false).await?,
            lookups(&lane, &rows, 3, false).await?,
            lookups(&lane, &rows, 6, true).await?,
            lookups(&lane, &rows, 0, true).await?,
            lookups(&lane, &rows, 1, false).await?,
            products(&lane, &rows, 3).await?,
            lookups(&lane, &rows, 1, false).await?,
        ])
    })
}

fn joined(lane: Lane, rows: Range<usize>) -> Pending<'static, Vec<Vec<u64>>> {
    Box::pin(async move {
        let mut results = vec![lookups(&lane, &rows, 1, false).await?];
        let inner = async {
            let shapes = [(3, false), (6, true), (0, true)];
            let branches = shapes.map(|(steps, turns)| lookups(&lane, &rows, steps, turns));
            let mut results = lane.join_all(branches).await?;
            results.push(lookups(&lane, &rows, 1, false).await?);
            Ok(results)
        };
        let (inner, beside) = lane.join(inner, products(&lane, &rows, 3)).await?;
        results.extend(inner);
        results.extend([beside, lookups(&lane, &rows, 1, false).await?]);
        Ok(results)
    })
}

/// A chain of five lookups, and so many `others` beside it that are no longer.
fn lookups_beside(
    lane: Lane,
    rows: Range<usize>,
    others: usize,
) -> Pending<'static, Vec<Vec<u64>>> {
    Box::pin(async move {
        let steps = [5, 2, 4, 5].into_iter().take(1 + others);
        lane.join_all(steps.map(|steps| lookups(&lane, &rows, steps, false))).await
    })
}

type Work = fn(Lane, Range<usize>) -> Pending<'static, Vec<Vec<u64>>>;

/// With one seed, equal shares show that each transfer had the same COTs and tweaks on both sides.
#[tokio::test]
async fn a_join_gives_the_very_shares_of_the_sequence() {
    for (source, rows, threads) in
        [(Source::Iknp, 3001, 1), (Source::Auto, 1, 1), (Source::Auto, 40_000, 3)]
    {
        let threads = NonZeroUsize::new(threads).unwrap();
        let config = Config::default().source(source).threads(threads).insecure_test_seed(1);
        let run = async |work: Work| {
            let mut sessions = sessions(config.clone()).await;
            let shares = both(&mut sessions, Job::new("op=x", rows).balanced(true), work).await;
            (shares, sessions[0].stats().bytes())
        };
        assert!(run(joined).await == run(in_sequence).await, "{source:?}");
    }
}

#[tokio::test]
async fn a_join_takes_the_flights_of_its_longest_branch_as_rehearsed() {
    for source in SOURCES {
        let measure = async |work: Work| {
            let mut sessions = sessions(Config::default().source(source)).await;
            let mut twins = sessions.each_ref().map(|session| session.rehearsal().unwrap());
            both(&mut twins, Job::new("op=x", 100), work).await;
            both(&mut sessions, Job::new("op=x", 100), work).await;
            let flights = sessions.iter().map(|session| session.stats().flights).max().unwrap();
            (flights, twins[0].cost().unwrap())
        };
        let (alone, all) = (
            measure(|lane, rows| lookups_beside(lane, rows, 0)).await,
            measure(|lane, rows| lookups_beside(lane, rows, 3)).await,
        );
        assert_eq!((all.0, all.1.flights), (alone.0, alone.1.flights));
        assert_eq!(5 * all.1.payload_bits, 16 * alone.1.payload_bits);

        let (joined, sequence) = (measure(joined).await, measure(in_sequence).await);
        assert!(joined.0 + 5 <= sequence.0 && joined.0.abs_diff(joined.1.flights) <= 2);
    }
}

#[tokio::test]
async fn a_join_that_does_not_fit_is_an_error_on_both_sides() {
    let run = async |[zero, one]: &mut [Session; 2], first: Work, second: Work| {
        let job = Job::new("op=x", 5);
        tokio::join!(zero.run(job.clone(), first, drop), one.run(job, second, drop))
    };
    let ends = run(&mut sessions(Config::default()).await, joined, in_sequence).await;
    assert!(matches!(ends, (Err(Error::Disagreement { .. }), Err(Error::Disagreement { .. }))));

    let branch_a_row: Work = |lane, rows| {
        Box::pin(
            async move { lane.join_all(rows.map(|_| lookups(&lane, &(0..1), 1, false))).await },
        )
    };
    let step_a_row: Work = |lane, rows| {
        Box::pin(async move { lane.join_all([lookups(&lane, &(0..1), rows.len(), false)]).await })
    };
    for work in [branch_a_row, step_a_row] {
        let ends = run(&mut sessions(Config::default()).await, work, work).await;
        let misuse = |end: &Result<()>| matches!(end, Err(Error::Misuse(_)));
        assert!(ends.0.is_err() && ends.1.is_err() && (misuse(&ends.0) || misuse(&ends.1)));
    }
}

#[tokio::test]
async fn branches_whose_numbers_could_meet_are_refused() {
    let mut twin = sessions(Config::default()).await[0].rehearsal().unwrap();
    for (steps, fits) in [((1 << 18) - 2, true), (1 << 18, false)] {
        let work = |lane: Lane, rows: Range<usize>| async move {
            lane.join(products(&lane, &rows, steps), products(&lane, &rows, 1)).await
        };
        let end = twin.run(Job::new("op=x", 0), work, drop).await;
        assert!(if fits { end.is_ok() } else { matches!(end, Err(Error::Misuse(_))) });
    }
}
