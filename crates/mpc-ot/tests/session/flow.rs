//! Back-pressure, and reports of progress.

use std::ops::Range;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mpc_ot::net::{self, Bytes, Channel};
use mpc_ot::{Config, Error, Job, Lane, Progress, Role, Session, Source};
use tokio::time::timeout;

use crate::pair::{both, sessions, stream};

const MIB: usize = 1 << 20;

/// The reader stops for a while after each of its first results. The writer never waits for a reply.
#[tokio::test(start_paused = true)]
async fn a_slow_reader_holds_the_writer_back() {
    // On IKNP the receiver of a COT sends 16 bytes for it, so a row takes 1 KiB either way.
    let cots = |lane: Lane, rows: Range<usize>| {
        let count = 64 * rows.len();
        let cots = match lane.role() {
            Role::Zero => lane.receive_random(count),
            Role::One => lane.send_random(count),
        };
        Box::pin(async move { cots.await.map(|_| rows.len()) }) as _
    };
    for work in [stream, cots] {
        let [mut writer, mut reader] = sessions(Config::default().source(Source::Iknp)).await;
        let job = Job::new("op=one-way", 200 * MIB / 1024);
        let [written, read] = &[(); 2].map(|()| AtomicUsize::new(0));
        let add = |sum: &AtomicUsize, rows: usize| sum.fetch_add(1024 * rows, Ordering::Relaxed);
        let mut writing = pin!(writer.run(job.clone(), work, |rows| _ = add(written, rows)));
        let mut reading = pin!(reader.run(job, work, |rows| _ = add(read, rows)));
        for stop in [1, 20 * MIB] {
            let enough = async {
                while add(read, 0) < stop {
                    tokio::task::yield_now().await;
                }
            };
            tokio::select! {
                _ = &mut writing => panic!("the writer has run to its end"),
                _ = &mut reading => panic!("the reader has run to its end"),
                () = enough => {}
            }
            assert!(timeout(Duration::from_secs(30), &mut writing).await.is_err());
            let lead = add(written, 0) - add(read, 0);
            assert!((8 * MIB..80 * MIB).contains(&lead), "{lead}");
        }
        tokio::try_join!(writing, reading).unwrap();
        assert_eq!(add(read, 0), 200 * MIB);
    }
}

/// Each lane is larger than what a party leaves unsent or reads ahead.
#[tokio::test(start_paused = true)]
async fn parties_that_both_write_more_than_they_buffer_do_not_wait_for_each_other() {
    let mut sessions = sessions(Config::default()).await;
    let job = Job::new("op=both-ways", 8).balanced(true);
    let wide = |lane, rows: Range<usize>| stream(lane, 0..rows.len() * 34 * MIB / 1024);
    let [first, second] = both(&mut sessions, job, wide).await;
    assert_eq!((first.len(), second.len()), (8, 8));
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_floods_and_does_not_read_meets_the_timeout() {
    let (ours, mut peer) = Channel::pair();
    let party = async {
        let mut session = Session::new(Role::Zero, ours, Config::default()).await?;
        session.run(Job::new("op=stream", 1 << 20), stream, drop).await
    };
    let flood = async {
        // Our own greeting with the other role, and our own description, pass for a peer's.
        let mut greeting = peer.recv(0).await.unwrap().to_vec();
        greeting[0] = 1;
        peer.send(0, greeting).await.unwrap();
        let description = peer.recv(0).await.unwrap();
        peer.limit_read_ahead(0);
        peer.send(0, description).await.unwrap();
        let (junk, mut taken) = (Bytes::from(vec![0; MIB]), 0);
        while taken < 1000 && peer.send(1, junk.clone()).await.is_ok() {
            taken += 1;
        }
        taken
    };
    let (end, taken) = tokio::join!(party, flood);
    assert!(matches!(end, Err(Error::Net(net::Error::Timeout(_)))), "{end:?}");
    assert!(taken < 24, "{taken} MiB");
}

/// All lanes are under way at once, so no result is ready until near the end.
#[tokio::test]
async fn progress_moves_in_small_steps_to_the_end_of_each_job() {
    let reports = Arc::new(Mutex::new(Vec::<Progress>::new()));
    let log = reports.clone();
    let observed = Config::default().progress(move |now| log.lock().unwrap().push(now));
    let (left, right) = Channel::pair();
    let mut sessions = tokio::try_join!(
        Session::new(Role::Zero, left, observed),
        Session::new(Role::One, right, Config::default())
    )
    .unwrap()
    .into();
    for _ in 0..2 {
        both(&mut sessions, Job::new("op=chain", 60_000), |lane, rows| {
            Box::pin(async move {
                for _ in 0..20 {
                    match lane.role() {
                        Role::Zero => lane.send_short(1, 8, vec![0; rows.len()].into()).await?,
                        Role::One => lane.receive_short(1, 8, &vec![0; rows.len()]).await?,
                    };
                }
                Ok(())
            })
        })
        .await;
        let reports = std::mem::take(&mut *reports.lock().unwrap());
        let fractions: Vec<_> = reports.iter().map(Progress::fraction).collect();
        assert!(fractions[0] < 0.15 && fractions.last() == Some(&1.0));
        assert!(fractions.windows(2).all(|pair| (0.0..0.1).contains(&(pair[1] - pair[0]))));
        assert!(fractions.iter().filter(|&&fraction| fraction == 1.0).count() < 10);
        assert_eq!(reports.last().unwrap().bytes(), sessions[0].stats().bytes());
    }
}
