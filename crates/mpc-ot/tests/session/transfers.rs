//! Each kind of transfer, against what the two sides put in.

use std::ops::Range;

use mpc_ot::{Config, Correlation, Error, Job, Lane, Role, Table, Term, all};

use crate::pair::{SOURCES, both, flat, sessions, words};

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

#[tokio::test]
async fn work_may_make_a_transfer_for_each_row_or_pad_every_bit() {
    let mut sessions = sessions(Config::default()).await;
    let one_by_one = |lane: Lane, rows: Range<usize>| {
        let transfers = rows.map(|row| match lane.role() {
            Role::Zero => lane.send_short(1, 1, vec![row as u64 % 4].into()),
            Role::One => lane.receive_short(1, 1, &[1]),
        });
        Box::pin(all(transfers.collect::<Vec<_>>())) as _
    };
    let shares = both(&mut sessions, Job::new("op=each", 3000), one_by_one).await;
    let [first, second] = shares.map(|parts| flat(parts.concat()));
    assert!((0..3000).all(|row| first[row] ^ second[row] == (row as u64 % 4) >> 1));

    let [first, second] = both(&mut sessions, Job::new("op=narrow", 1), |lane, _| {
        let shape = Table::new(1, 8, [1; 64]);
        match lane.role() {
            Role::Zero => lane.send_row(shape, |_, cells: &mut [u64]| cells.fill(1)),
            Role::One => lane.receive_row(shape, &[77]),
        }
    })
    .await;
    assert!((0..64).all(|column| first[0][column][0] ^ second[0][column][0] == 1));
}
