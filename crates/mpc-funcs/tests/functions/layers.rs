//! The traffic of the non-linear layers of a BERT-base block, at the ranges that can be proved for it.

use mpc_funcs::Function::{Gelu, LayerNorm, Softmax};
use mpc_funcs::{Config, Fixed};

use crate::sample::*;

#[test]
fn each_layer_is_under_its_ceiling() {
    let layers = [
        (Gelu, 128 * 3072, 256.0, 92),
        (Softmax(128), 1536 * 128, 16_384.0, 50),
        (LayerNorm(768, 1e-12), 128 * 768, 8192.0, 45),
    ];
    play(Config::default(), async |party| {
        for (function, len, reach, mib) in layers {
            let x =
                Fixed::from_shares(vec![0; len], format(37, 12))?.assume_range(-reach..=reach)?;
            let cost = party.cost(async |party| function.apply(party, &x).await).await?;
            println!(
                "{function:?} {} MiB {} bits {} cots {cost:?}",
                cost.bytes as f64 / 1048576.0,
                cost.bytes * 8 / len as u64,
                cost.cots() / len as u64
            );
            assert!(cost.bytes <= mib << 20, "{function:?}: {cost:?}");
        }
        Ok(())
    });
}
