//! Matrix products.

use mpc_graph::Tensor;

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, ensure};

pub const TABLE: Table =
    &[("Gemm", One(gemm)), ("MatMul", One(|c| c.matmul(c.trained(0)?, c.trained(1)?)))];

fn gemm(c: &Call) -> Result<Tensor> {
    let matrix = |index, transposed| {
        let x = c.trained(index)?;
        let mut order: Vec<_> = (0..c.rank(x)).collect();
        if let (true, [.., rows, columns]) = (c.node.flag(transposed, false), &mut order[..]) {
            std::mem::swap(rows, columns);
        }
        c.permute(x, &order)
    };
    ensure(c.rank(c.input(1)?) == 2, "its second operand is no matrix")?;
    let product = c.matmul(matrix(0, "transA")?, matrix(1, "transB")?)?;
    let scaled = c.scale(product, c.node.float("alpha", 1.0))?;
    c.biased(scaled, 2, |bias| c.scale(bias, c.node.float("beta", 1.0)))
}
