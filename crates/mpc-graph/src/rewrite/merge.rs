//! Joining the products of one tensor with several matrices of weights, as attention's three.
//!
//! A product's traffic grows with the square root of its columns, so one wide product is cheaper.

use std::collections::BTreeMap;

use super::pass::rebuild;
use crate::graph::Program;
use crate::op::Op;
use crate::shape::{MAX_VALUES, columns, size};
use crate::{Holder, Result, Tensor};

pub(super) fn side_by_side(program: &Program) -> Result<Program> {
    let old = &program.graph;
    let mut groups = BTreeMap::<Tensor, Vec<Tensor>>::new();
    for &x in old.uses(&program.outputs).keys() {
        let node = old.node(x);
        let (Op::MatMul, Holder::Shared, &[operand, weights]) =
            (&node.op, node.holder, &node.operands[..])
        else {
            continue;
        };
        let weights = old.node(weights);
        if weights.settled && weights.holder != Holder::Public && weights.shape.len() == 2 {
            groups.entry(operand).or_default().push(x);
        }
    }
    let weights_of = |x: &Tensor| old.node(*x).operands[1];
    let values = |x: &Tensor| size(old.shape(*x)) + size(old.shape(weights_of(x)));
    groups.retain(|_, group| {
        group.len() > 1 && group.iter().map(values).sum::<usize>() <= MAX_VALUES / 4
    });

    // For each member of a group that has begun: the wide product, and its first column there.
    let mut places = BTreeMap::new();
    rebuild(old, &program.outputs, |pass, x, operands| {
        let group = old.node(x).operands.first().and_then(|operand| groups.get(operand));
        if let Some(group) = group.filter(|group| group[0] == x) {
            let matrices = pass.stand_ins(&group.iter().map(weights_of).collect::<Vec<_>>())?;
            pass.new.label = old.node(x).label.clone();
            let weights = pass.new.concat(&matrices, 1)?;
            let (wide, mut start) = (pass.new.operate(Op::MatMul, &[operands[0], weights])?, 0);
            for &member in group {
                places.insert(member, (wide, start));
                start += columns(old.shape(member));
            }
        }
        let Some(&(wide, start)) = places.get(&x) else { return pass.keep(x, operands) };
        pass.new.slice(wide, old.shape(x).len() - 1, start, columns(old.shape(x)), 1)
    })
}
