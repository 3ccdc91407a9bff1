//! The kernels, at the best level that this CPU has. Throughput is in blocks, values or COTs.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use mpc_ot::Block;
use mpc_ot::kernel::{self, Aes, Columns, Feed, Hashes, LINE, Level, Line, Lpn, MATRIX, Pages};

const TILE: usize = 512;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group(format!("kernels/{:?}", Level::current()));
    let mut bench = |name: &str, elements: usize, work: &mut dyn FnMut()| {
        group
            .throughput(Throughput::Elements(elements as u64))
            .bench_function(name, |bencher| bencher.iter(&mut *work));
    };
    let (aes, hash) = (Aes::new(Block(1)), Hashes::new(Block(2)).at(0, 0));
    let (mut blocks, mut words) = (vec![Block(3); MATRIX], vec![u64::MAX; TILE]);

    bench("aes", TILE, &mut || aes.encrypt(&mut blocks[..TILE]));
    let mut others = words.clone();
    bench("both pads", TILE, &mut || {
        hash.both_pads(Feed::Stored(&blocks[..TILE]), Block(4), 0, [&mut words, &mut others])
    });
    bench("transpose", MATRIX, &mut || {
        kernel::transpose(&mut bytemuck::cast_slice_mut(&mut blocks)[0])
    });

    let (line, mut nodes, mut sums) =
        (Line([Block(5); LINE]), vec![Line::default(); 1 << 9], [Line::default(); 9]);
    bench("trees", LINE << 9, &mut || kernel::grow(&line, &line, Block(1), &mut nodes, &mut sums));
    bench("punctured trees", LINE << 9, &mut || {
        kernel::grow_punctured(&line, &[[6; 64]; 9], &sums, &mut nodes)
    });

    for k in [1, 4, 8] {
        let leaves = vec![aes.clone(); (128 / k) << k];
        bench(&format!("fold k={k}"), MATRIX, &mut || {
            let matrix = &mut bytemuck::cast_slice_mut(&mut blocks)[0];
            kernel::fold(&leaves, k, Block(0), true, matrix, |_, total, rows| rows[0] = total)
        });
    }

    for width in [1, 14, 21, 37] {
        let mut bytes = Vec::new();
        bench(&format!("pack {width}"), TILE, &mut || {
            bytes.clear();
            kernel::pack(&words, black_box(width), &mut bytes);
        });
        bytes.resize(8 * TILE, 0);
        bench(&format!("unpack {width}"), TILE, &mut || {
            kernel::unpack(&bytes, black_box(width), &mut words)
        });
    }

    let (noise, mut columns, mut first) = (&nodes[..TILE / LINE], Columns::default(), 0);
    for (bits, instances) in (16..=19).flat_map(|bits| [(bits, 1), (bits, LINE)]) {
        let mut secret = Pages::zeros((instances << bits) / LINE);
        secret.fill(line);
        for hashed in [false, true] {
            let name =
                format!("lpn K{bits} x{instances}{}", if hashed { " and both pads" } else { "" });
            bench(&name, TILE, &mut || {
                first += noise.len();
                let (wide, columns) = (instances > 1, &mut columns);
                let feed =
                    Feed::Lpn(Lpn { matrix: &aes, secret: &secret, wide, first, noise, columns });
                match hashed {
                    true => hash.both_pads(feed, Block(4), 0, [&mut words, &mut others]),
                    false => feed.copy_to(&mut blocks[..TILE]),
                }
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
