//! How hash keys and tweaks are used, over a whole connection.

use std::ops::Range;

use crate::kernel::MADE;
use crate::net::Channel;
use crate::{Config, Correlation, Job, Lane, Result, Role, Secret, Session, Source, Table, Term};

const ROWS: usize = 300;

/// Party 0 sends, and party 1 receives, a transfer of every kind in several shapes.
async fn transfers(lane: Lane, rows: Range<usize>) -> Result<()> {
    let (count, sends) = (3 * rows.len(), lane.role() == Role::Zero);
    let (words, bits) = (|| Secret::zeros(count), &vec![0; count.div_ceil(8)][..]);
    match sends {
        true => lane.send_bits(count, &[bits]).await?,
        false => lane.receive_bits(count, bits, 1).await?,
    };
    for index_bits in [1, 3, 6] {
        match sends {
            true => lane.send_short(index_bits, 1, words()).await?,
            false => lane.receive_short(index_bits, 1, &words()).await?,
        };
    }
    for columns in [1, 2, 7, 130, 1025] {
        let shape = Correlation::new(count, [Term { width: 1, shift: 0 }]).columns(columns);
        match sends {
            true => lane.send_correlated::<u64>(shape, |_, _, _| {}).await?,
            false => lane.receive_correlated(shape, words()).await?,
        };
    }
    for (index_bits, columns) in [(1, 1), (2, 5), (4, 3), (8, 1)] {
        let shape = Table::new(count, index_bits, vec![1; columns]);
        match sends {
            true => lane.send_row::<u64>(shape, |_, _| {}).await?,
            false => lane.receive_row(shape, &words()).await?,
        };
    }
    Ok(())
}

#[test]
fn no_key_makes_more_than_1024_pads_or_repeats_a_tweak() {
    for source in [Source::Auto, Source::Iknp] {
        let play = move |role, channel| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
            runtime.unwrap().block_on(async {
                let mut session =
                    Session::new(role, channel, Config::default().source(source)).await.unwrap();
                for _ in 0..4 {
                    session.run(Job::new("op=all", ROWS), transfers, drop).await.unwrap();
                }
            });
            MADE.take()
        };
        let (left, right) = Channel::pair();
        let receiver = std::thread::spawn(move || play(Role::One, right));
        let sender = play(Role::Zero, left);
        let pads = || sender.values().map(|made| made.iter().map(|&(_, pads)| pads).sum::<usize>());
        assert!(pads().sum::<usize>() > 4 * 3 * ROWS * 1025);
        assert_eq!(pads().max(), Some(1024), "{source:?}");

        // The receiver makes one pad of each transfer, where the sender may make two with one tweak.
        let receiver = receiver.join().unwrap();
        assert_eq!(receiver.len(), sender.len());
        for (key, made) in receiver {
            assert!(sender.contains_key(&key));
            assert!(made.iter().map(|&(tweak, _)| tweak).eq(0..made.len()), "{source:?}");
        }
    }
}
