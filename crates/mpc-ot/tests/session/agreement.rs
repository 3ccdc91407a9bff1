//! Parties that differ, and what it costs to know that they do not.

use std::cell::Cell;
use std::ops::Range;

use mpc_ot::net::{Channel, Listener, Options};
use mpc_ot::{
    Config, Correlation, Error, Job, Lane, Link, Pending, Result, Role, Secret, Session, Term,
};

use crate::pair::{SOURCES, both, draw, open, random_cots, relayed, sessions, stream};

const SECRET: u64 = 0x5ec2_e75e_c2e7_5ec2;

/// Party 0 opens a secret for each row.
fn reveal(lane: Lane, rows: Range<usize>) -> Pending<'static, ()> {
    if lane.role() == Role::Zero {
        return lane.send_clear(&vec![SECRET; rows.len()], 64);
    }
    let words = lane.receive_clear::<u64>(rows.len(), 64);
    Box::pin(async { words.await.map(drop) })
}

/// A transfer of one flight each way, in which party 0 offers the secret.
fn multiply(lane: Lane, rows: Range<usize>) -> Pending<'static, Secret<u64>> {
    let shape = Correlation::new(rows.len(), [Term { width: 64, shift: 0 }]).eager();
    match lane.role() {
        Role::Zero => lane.send_correlated(shape, |_, _, deltas| deltas.fill(SECRET)),
        Role::One => lane.receive_correlated(shape, Secret::zeros(rows.len())),
    }
}

const CALLS: usize = 7;

/// One of several calls that open a job in different ways. It counts its `results`.
async fn call(session: &mut Session, kind: usize, results: &mut usize) -> Result<()> {
    let job = |rows| Job::new(format!("op={kind}"), rows);
    match kind {
        0 => session.run(job(40_000), reveal, |()| *results += 1).await,
        1 => session.run(job(100), multiply, |_| *results += 1).await,
        2 => session.run(job(200_000), random_cots, |_| *results += 1).await,
        3 => session.run(job(4000), stream, |_| *results += 1).await,
        4 => session.run(job(0), reveal, |()| *results += 1).await,
        5 => session.precompute(&Default::default()).await,
        _ => session.agree("op=nothing").await,
    }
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
async fn work_that_differs_only_where_the_roles_are_swapped_is_a_disagreement() {
    let work = |swapped_role, text| {
        move |lane: Lane, rows| {
            if lane.role() == swapped_role {
                lane.note(text);
            }
            random_cots(lane, rows)
        }
    };
    let [mut zero, mut one] = sessions(Config::default()).await;
    let job = Job::new("op=x", 20_000).balanced(true);
    let ends = tokio::join!(
        zero.run(job.clone(), work(Role::One, "this"), drop),
        one.run(job, work(Role::Zero, "that"), drop)
    );
    assert!(matches!(ends, (Err(Error::Disagreement { .. }), Err(Error::Disagreement { .. }))));
}

#[tokio::test]
async fn words_of_two_sizes_are_a_disagreement() {
    let [mut zero, mut one] = sessions(Config::default()).await;
    let ends = tokio::join!(
        zero.run(Job::new("op=x", 1), |lane, _| lane.send_clear(&[1u64], 8), drop),
        one.run(Job::new("op=x", 1), |lane, _| lane.receive_clear::<u128>(1, 8), drop)
    );
    assert!(matches!(ends, (Err(Error::Disagreement { .. }), Err(Error::Disagreement { .. }))));
}

/// On a new connection, on SoftSpoken or IKNP, and amid a round of Ferret.
#[tokio::test(start_paused = true)]
async fn calls_that_differ_open_nothing_and_give_nothing() {
    let states = [(SOURCES[0], 0), (SOURCES[1], 20_000), (SOURCES[0], 250_000)];
    let pairs = (0..CALLS).flat_map(|ours| [0, 1, 3].map(|shift| [ours, (ours + shift) % CALLS]));
    for (kinds, (source, drawn)) in pairs.flat_map(|kinds| states.map(|state| (kinds, state))) {
        let (opened, mut results) = (Cell::new(false), [0; 2]);
        let (channels, relay) = relayed(|frame| {
            let holds = frame.payload.windows(8).take(64).any(|it| it == SECRET.to_le_bytes());
            opened.set(opened.get() | holds);
            vec![(frame.tag, frame.payload.into())]
        });
        let parties = async {
            let mut sessions = open(channels, Config::default().source(source)).await;
            draw(&mut sessions, drawn, &mut Vec::new()).await;
            let ([zero, one], [first, second]) = (&mut sessions, &mut results);
            tokio::join!(call(zero, kinds[0], first), call(one, kinds[1], second))
        };
        let (ends, ()) = tokio::join!(parties, relay);

        assert_eq!(opened.get(), kinds == [0, 0], "{kinds:?}");
        if kinds[0] == kinds[1] {
            ends.0.and(ends.1).unwrap();
            continue;
        }
        let disagree = |end| matches!(end, Err(Error::Disagreement { .. }));
        assert!(disagree(ends.0) && disagree(ends.1), "{kinds:?}");
        assert_eq!(results, [0, 0], "{kinds:?}");
    }
}

#[tokio::test]
async fn both_learn_why_over_tcp_though_each_has_sent_megabytes_ahead() {
    let options = Options::default();
    let listener = Listener::bind("127.0.0.1:0", &options).await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let channels = tokio::try_join!(listener.accept(), Channel::connect(&address, &options));
    let [mut zero, mut one] = open(channels.unwrap(), Config::default()).await;
    let job = |rows| Job::new("op=stream", rows).balanced(true);
    let ends =
        tokio::join!(zero.run(job(100_000), stream, drop), one.run(job(100_001), stream, drop));
    assert!(matches!(ends, (Err(Error::Disagreement { .. }), Err(Error::Disagreement { .. }))));
}

/// The flights that ten calls of a kind take, having checked the forecast of them.
async fn flights_of(sessions: &mut [Session; 2], kind: usize) -> u32 {
    let ten = async |sessions: &mut [Session; 2]| {
        let ([zero, one], [first, second]) = (sessions, &mut [0; 2]);
        for _ in 0..10 {
            tokio::try_join!(call(zero, kind, first), call(one, kind, second)).unwrap();
        }
    };
    let flights = |sessions: &[Session; 2]| {
        sessions.iter().map(|session| session.stats().flights).max().unwrap()
    };
    let mut twins = sessions.each_ref().map(|session| session.rehearsal().unwrap());
    ten(&mut twins).await;
    let before = flights(sessions);
    ten(sessions).await;
    let taken = flights(sessions) - before;
    assert!(taken <= twins[0].cost().unwrap().flights, "{kind}");
    taken
}

#[tokio::test]
async fn agreement_takes_no_flight_but_before_an_opening() {
    let mut sessions = sessions(Config::default()).await;
    draw(&mut sessions, 20_000, &mut Vec::new()).await;
    assert_eq!(flights_of(&mut sessions, 3).await, 10);

    let mut twins = sessions.each_ref().map(|session| session.rehearsal().unwrap());
    both(&mut twins, Job::new("op=x", 1000), multiply).await;
    let ([zero, one], costs) = (&mut sessions, twins.map(|twin| twin.cost().unwrap()));
    tokio::try_join!(zero.precompute(&costs[0]), one.precompute(&costs[1])).unwrap();
    assert_eq!(flights_of(&mut sessions, 1).await, 10);
    // Without the stock, a flight supplies the COTs.
    assert_eq!(flights_of(&mut sessions, 1).await, 20);
    // Party 0 waits for the description, which party 1 sends once it has the last opening.
    assert_eq!(flights_of(&mut sessions, 0).await, 20);
}
