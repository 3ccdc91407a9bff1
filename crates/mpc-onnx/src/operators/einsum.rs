//! Einstein sums, as transposes, sums and matrix products.

use mpc_graph::Tensor;

use crate::lower::Lowering::One;
use crate::lower::{Call, Result, Table, ensure};

pub const TABLE: Table = &[("Einsum", One(einsum))];

/// A tensor with a label on each axis. The axes of an ellipsis have labels below those of letters.
struct Term {
    tensor: Tensor,
    labels: Vec<u8>,
}

fn einsum(c: &Call) -> Result<Tensor> {
    let equation = c.node.text("equation", "").replace(' ', "");
    let (left, right) = equation.split_once("->").map_or((&*equation, None), |(l, r)| (l, Some(r)));
    let count = left.split(',').count();
    ensure(count == c.node.inputs.len() && count <= 16, "its equation does not fit its inputs")?;
    let term = |(index, text): (usize, &str)| {
        let tensor = c.trained(index)?;
        let letters = text.replace("...", "").len();
        let labels = labels(text, c.rank(tensor).saturating_sub(letters))?;
        ensure(labels.len() == c.rank(tensor), "its equation does not fit its inputs")?;
        Ok(Term { tensor, labels })
    };
    let terms = left.split(',').enumerate().map(term).collect::<Result<Vec<_>>>()?;

    let mut all: Vec<_> = terms.iter().flat_map(|term| term.labels.clone()).collect();
    all.sort_unstable();
    let runs = || all.chunk_by(u8::eq);
    let output = match right {
        Some(text) => labels(text, runs().filter(|run| run[0] < b'A').count())?,
        None => runs().filter(|run| run.len() == 1 || run[0] < b'A').map(|run| run[0]).collect(),
    };
    ensure(output.iter().all(|label| all.contains(label)), "its result has an unknown label")?;

    let mut result = Term { tensor: terms[0].tensor, labels: terms[0].labels.clone() };
    for (index, term) in terms.iter().enumerate().skip(1) {
        let later = terms[index + 1..].iter().flat_map(|term| &term.labels);
        let kept: Vec<_> = later.chain(&output).copied().collect();
        result = contract(c, &result, term, &kept)?;
    }
    let groups: Vec<_> = output.chunks(1).collect();
    arrange(c, &result, &groups)
}

/// An ellipsis stands for `hidden` axes, which are counted from the last, as broadcasting does.
fn labels(text: &str, hidden: usize) -> Result<Vec<u8>> {
    let (front, hidden, back) =
        text.split_once("...").map_or((text, 0, ""), |(f, b)| (f, hidden, b));
    let letters = front.bytes().chain(back.bytes()).all(|byte| byte.is_ascii_alphabetic());
    ensure(letters, "its equation cannot be read")?;
    let labels: Vec<_> =
        front.bytes().chain(b'A' - hidden as u8..b'A').chain(back.bytes()).collect();
    let distinct = (0..labels.len()).all(|index| !labels[..index].contains(&labels[index]));
    ensure(distinct, "it takes a diagonal, which is not supported: export it as a gather")?;
    Ok(labels)
}

/// The product of two terms, summed over every label but the `kept` ones.
fn contract(c: &Call, a: &Term, b: &Term, kept: &[u8]) -> Result<Term> {
    let pick = |term: &Term, other: &Term, common: bool, keep: bool| -> Vec<u8> {
        let picked =
            |label: &u8| other.labels.contains(label) == common && kept.contains(label) == keep;
        term.labels.iter().copied().filter(picked).collect()
    };
    let (batch, inner) = (pick(a, b, true, true), pick(a, b, true, false));
    let (rows, columns) = (pick(a, b, false, true), pick(b, a, false, true));
    let matrices = |term, sides: [&[u8]; 2]| {
        arrange(c, term, &batch.chunks(1).chain(sides).collect::<Vec<_>>())
    };
    let product = c.matmul(matrices(a, [&rows, &inner])?, matrices(b, [&inner, &columns])?)?;
    let batches = &c.shape(product)[..batch.len()];
    let shape = [batches, &lengths(c, a, &rows), &lengths(c, b, &columns)].concat();
    Ok(Term { tensor: c.reshape(product, &shape)?, labels: [batch, rows, columns].concat() })
}

fn axes_of(term: &Term, labels: &[u8]) -> Vec<usize> {
    labels.iter().filter_map(|label| term.labels.iter().position(|own| own == label)).collect()
}

fn lengths(c: &Call, term: &Term, labels: &[u8]) -> Vec<usize> {
    let shape = c.shape(term.tensor);
    axes_of(term, labels).into_iter().map(|axis| shape[axis]).collect()
}

/// A tensor with one axis for each group of labels, summed over the labels that are in none.
fn arrange(c: &Call, term: &Term, groups: &[&[u8]]) -> Result<Tensor> {
    let mut order = axes_of(term, &groups.concat());
    let summed: Vec<_> = (0..term.labels.len()).filter(|axis| !order.contains(axis)).collect();
    let x = summed.iter().try_fold(term.tensor, |x, &axis| c.sum(x, axis, true))?;
    order.extend(summed);
    let shape: Vec<_> =
        groups.iter().map(|group| lengths(c, term, group).iter().product()).collect();
    c.reshape(c.permute(x, &order)?, &shape)
}
