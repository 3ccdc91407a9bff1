//! The operators of `ai.onnx.ml` that scikit-learn's linear models, MLPs and scalers use. They keep
//! what was learnt in attributes.

use mpc_graph::funcs::Function;
use mpc_graph::{Kind, Tensor};

use crate::lower::Lowering::{Many, One};
use crate::lower::{Call, Result, Table, ensure, positive, unsupported};
use crate::patterns::{self, Norm};

pub const TABLE: Table = &[
    ("ai.onnx.ml.ArrayFeatureExtractor", One(extract)),
    ("ai.onnx.ml.Binarizer", One(|c| c.less(c.node.float("threshold", 0.0), c.input(0)?))),
    ("ai.onnx.ml.LinearClassifier", Many(classify, Some(Kind::Real))),
    ("ai.onnx.ml.LinearRegressor", One(regress)),
    ("ai.onnx.ml.Normalizer", One(normalise)),
    ("ai.onnx.ml.Scaler", One(scale)),
    // A map from classes to probabilities stays a row, in the order of the classes.
    ("ai.onnx.ml.ZipMap", One(|c| c.input(0))),
];

fn learnt(c: &Call, name: &str) -> Result<Option<Tensor>> {
    let stated = c.node.numbers.get(name).filter(|list| !list.array.values().is_empty());
    stated.map(|list| c.weights(list.array.clone())).transpose()
}

fn scale(c: &Call) -> Result<Tensor> {
    let x = c.input(0)?;
    c.gives(Kind::Real);
    let centred = learnt(c, "offset")?.map_or(Ok(x), |offset| c.subtract(x, offset))?;
    learnt(c, "scale")?.map_or(Ok(centred), |scale| c.multiply(centred, scale))
}

/// The first input as a matrix with a row for each sample.
fn samples(c: &Call) -> Result<(Tensor, usize)> {
    let x = c.input(0)?;
    ensure(c.len(x) > 0, "its input is empty")?;
    match c.shape(x)[..] {
        [features] => Ok((c.reshape(x, &[1, features])?, features)),
        [_, features] => Ok((x, features)),
        _ => Err("its input is no matrix".into()),
    }
}

fn scores(c: &Call) -> Result<Tensor> {
    let (x, features) = samples(c)?;
    let coefficients = learnt(c, "coefficients")?.ok_or("it has no coefficients")?;
    let rows = c.reshape(coefficients, &[c.len(coefficients) / features, features])?;
    let products = c.matmul(x, c.transpose(rows, &[1, 0])?)?;
    learnt(c, "intercepts")?.map_or(Ok(products), |intercepts| c.add(products, intercepts))
}

fn transform(c: &Call, scores: Tensor) -> Result<Tensor> {
    match c.node.text("post_transform", "NONE") {
        "NONE" => Ok(scores),
        "LOGISTIC" => c.apply(Function::Sigmoid, scores),
        "SOFTMAX" => c.softmax(scores, 1),
        other => unsupported("post_transform", other),
    }
}

fn regress(c: &Call) -> Result<Tensor> {
    let (scores, targets) = (scores(c)?, positive(c.node.int("targets", 1), "targets")?);
    ensure(c.shape(scores)[1] == targets, "its coefficients do not fit its input")?;
    c.gives(Kind::Real);
    transform(c, scores)
}

/// The label, or its position if labels are texts, and the scores.
fn classify(c: &Call) -> Result<Vec<Tensor>> {
    let labels = ["classlabels_ints", "classlabels_strings"].map(|name| c.node.numbers.get(name));
    let labels = labels.into_iter().flatten().find(|list| !list.array.values().is_empty());
    let labels = c.enter(labels.ok_or("it has no labels")?)?;
    let mut scores = scores(c)?;
    // Of two classes, a file may score only the second.
    if c.shape(scores)[1] == 1 && c.len(labels) == 2 {
        scores = c.concat(&[c.negate(scores)?, scores], 1)?;
    }
    ensure(c.shape(scores)[1] == c.len(labels), "its coefficients do not fit its input")?;
    c.gives(Kind::Integer);
    Ok(vec![c.gather(labels, c.argmax(scores, 1, false)?, 0)?, transform(c, scores)?])
}

fn normalise(c: &Call) -> Result<Tensor> {
    let input = c.input(0)?;
    let norm = match c.node.text("norm", "MAX") {
        "L1" => Norm::Sum,
        "L2" => Norm::Euclidean,
        "MAX" => Norm::Greatest,
        other => return unsupported("norm", other),
    };
    c.gives(Kind::Real);
    // Exporters normalise probabilities that sum to 1 already.
    let classifier = c.made_by(input, "ai.onnx.ml.LinearClassifier");
    if norm == Norm::Sum
        && classifier.is_some_and(|c| c.node.text("post_transform", "") == "SOFTMAX")
    {
        return Ok(input);
    }
    c.reshape(patterns::unit(c, samples(c)?.0, 1, norm)?, &c.shape(input))
}

fn extract(c: &Call) -> Result<Tensor> {
    let (x, indices) = (c.input(0)?, c.indices(1)?);
    let x = if c.rank(x) < 2 { c.reshape(x, &[1, c.len(x)])? } else { x };
    c.gather(x, c.reshape(indices, &[c.len(indices)])?, c.rank(x) - 1)
}
