//! The kernels, at the best level that this CPU has. Throughput is in blocks, values or COTs.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use mpc_ot::Block;
use mpc_ot::kernel::{self, Aes, Hash, Level, MATRIX, STRIP};

const TILE: usize = 512;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group(format!("kernels/{:?}", Level::current()));
    let mut bench = |name: &str, elements: usize, work: &mut dyn FnMut()| {
        group
            .throughput(Throughput::Elements(elements as u64))
            .bench_function(name, |bencher| bencher.iter(&mut *work));
    };
    let (aes, hash) = (Aes::new(Block(1)), Hash::new(Block(2)));
    let (mut blocks, mut words) = (vec![Block(3); MATRIX], vec![u64::MAX; TILE]);

    bench("aes", TILE, &mut || aes.encrypt(&mut blocks[..TILE]));
    bench("hash", TILE, &mut || hash.low(&blocks[..TILE], Block(4), 5, &mut words));
    bench("transpose", MATRIX, &mut || {
        kernel::transpose(&mut bytemuck::cast_slice_mut(&mut blocks)[0])
    });
    bench("tree level", MATRIX / 2, &mut || blocks[0] = kernel::grow(&aes, &mut blocks, Block(!1)));

    let (leaves, mut sums) = (vec![aes.clone(); 256], [[Block(0); STRIP]; 8]);
    bench("fold 256 leaves", 256 * STRIP, &mut || sums[0] = kernel::fold(&leaves, 0, &mut sums));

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

    let (noise, mut first) = (vec![Block(6); TILE], 0);
    for bits in 16..=19 {
        let secret = vec![Block(7); 1 << bits];
        bench(&format!("lpn K{bits}"), TILE, &mut || {
            first += TILE as u128;
            kernel::lpn(&aes, &secret, first, &noise, &mut blocks[..TILE]);
        });
    }
    group.finish();
    criterion.final_summary();
}
