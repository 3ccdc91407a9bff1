//! Calls that cannot be served, and frames that no honest peer sends.

use std::iter::repeat;
use std::ops::Range;

use mpc_ot::{
    Config, Correlation, Error, Job, Lane, Pending, Result, Role, Secret, Session, Source, Table,
    Term,
};

use crate::pair::{SOURCES, draw, random_cots, relayed, sessions};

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

#[tokio::test]
async fn sizes_that_cannot_be_held_are_refused_before_any_traffic() {
    fn discard<T: 'static>(transfer: Pending<'static, T>) -> Pending<'static, ()> {
        Box::pin(async { transfer.await.map(drop) })
    }
    const TERM: Term = Term { width: 8, shift: 0 };
    fn offer(lane: Lane, shape: Correlation) -> Pending<'static, ()> {
        discard(lane.send_correlated::<u64>(shape, |_, _, _| {}))
    }
    let calls: [fn(Lane, usize) -> Pending<'static, ()>; 10] = [
        |lane, huge| discard(lane.send_random(huge)),
        |lane, huge| discard(lane.receive_clear::<u128>(huge, 128)),
        |lane, huge| discard(lane.receive_bits(huge, &[], 63)),
        |lane, huge| offer(lane, Correlation::new(huge, [TERM]).columns(huge)),
        |lane, huge| offer(lane, Correlation::new(0, [TERM]).columns(huge)),
        |lane, huge| offer(lane, Correlation::new(huge, [])),
        |lane, _| offer(lane, Correlation::new(1, repeat(TERM))),
        |lane, huge| discard(lane.send_row::<u64>(Table::new(huge, 8, [64]), |_, _| {})),
        |lane, _| discard(lane.send_row::<u64>(Table::new(1, 1, repeat(1)), |_, _| {})),
        |lane, huge| discard(lane.receive_row::<u64>(Table::new(1, huge as u32, [1]), &[0])),
    ];
    let mut sessions = sessions(Config::default()).await;
    for huge in [(1 << 40) - 1, usize::MAX] {
        for (number, call) in calls.into_iter().enumerate() {
            let end = sessions[0].run(Job::new("op=x", 1), |lane, _| call(lane, huge), drop).await;
            assert!(matches!(end, Err(Error::Misuse(_))), "call {number}");
        }
    }
    let endless = Job::new("op=x", usize::MAX).balanced(true);
    assert!(matches!(sessions[0].run(endless, random_cots, drop).await, Err(Error::Misuse(_))));
    draw(&mut sessions, 10, &mut Vec::new()).await;
}

#[tokio::test]
async fn transfers_that_the_rehearsal_did_not_show_are_refused() {
    for source in SOURCES {
        let work =
            |lane: Lane, rows: Range<usize>| lane.receive_short(3, 1, &[0; 5][1..rows.len()]);
        let mirror =
            |lane: Lane, rows: Range<usize>| lane.send_short(3, 1, Secret::zeros(rows.len() - 1));
        let [mut zero, mut one] = sessions(Config::default().source(source)).await;
        let job = Job::new("op=x", 5);
        let ends = tokio::join!(zero.run(job.clone(), work, drop), one.run(job, mirror, drop));
        assert!(matches!(ends, (Err(Error::Misuse(_)), Err(_))), "{source:?}");
    }
}

/// Runs one job through a relay, and gives how it ends for each party.
async fn through(
    source: Source,
    pass: impl FnMut(mpc_ot::net::Frame) -> Vec<(u32, Vec<u8>)>,
) -> [Result<()>; 2] {
    let play = async |role, channel| -> Result<()> {
        let mut session = Session::new(role, channel, Config::default().source(source)).await?;
        let work = |lane: Lane, rows: Range<usize>| match lane.role() {
            Role::Zero => lane.send_short(3, 2, Secret::zeros(rows.len())),
            Role::One => lane.receive_short(3, 2, &vec![0; rows.len()]),
        };
        session.run(Job::new("op=short", 100), work, drop).await
    };
    let ((zero, one), relay) = relayed(pass);
    let (zero, one, ()) = tokio::join!(play(Role::Zero, zero), play(Role::One, one), relay);
    [zero, one]
}

/// A relay damages one frame in one of several ways. Both sides must come to an end.
#[tokio::test(start_paused = true)]
async fn a_damaged_frame_is_an_error_and_no_panic() {
    let mut damaged = 0;
    for (source, victim, way) in SOURCES.into_iter().flat_map(|source| {
        (0..16).flat_map(move |victim| (0..4).map(move |way| (source, victim, way)))
    }) {
        let mut count = 0;
        let ends = through(source, |frame| {
            let (mut tag, mut payload) = (frame.tag, frame.payload.to_vec());
            match way {
                _ if count != victim => {}
                0 => payload.push(1),
                1 => payload.truncate(payload.len() - 1),
                2 => payload.clear(),
                _ => tag ^= 0x0104_0000,
            }
            count += 1;
            vec![(tag, payload)]
        });
        let succeeded = ends.await.iter().all(Result::is_ok);
        assert_eq!(succeeded, victim >= count, "{source:?}, frame {victim}, way {way}");
        damaged += usize::from(victim < count);
    }
    assert!(damaged >= 80);
}

/// Only the first two bytes of a message come, so waiting for the rest would be a timeout.
#[tokio::test(start_paused = true)]
async fn a_message_in_tiny_frames_is_refused_at_once() {
    const SUPPLY: u32 = 2;
    const LANE: u32 = 1 << 31;
    const MORE: u32 = 1 << 30;
    for (victim, flag) in [(SUPPLY, 0), (LANE, 0), (LANE, MORE)] {
        let ends = through(Source::Auto, |frame| {
            if frame.tag != victim {
                return vec![(frame.tag, frame.payload.into())];
            }
            frame.payload[..2].iter().map(|&byte| (frame.tag | flag, vec![byte])).collect()
        });
        let ends = ends.await;
        assert!(ends.iter().any(|end| matches!(end, Err(Error::Malformed(_)))));
    }
}
