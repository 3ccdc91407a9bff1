"""Sums of products. Each becomes one product of stacks of matrices."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .._arrays import REAL, integers
from .._errors import InputError
from .._tensor import UFUNCS, Operand, Tensor, lift, record
from .elementwise import retyped
from .layout import broadcast_to, grouped, ravel, reshape, transpose
from .reductions import total
from .registry import implements


def matmul(a: Operand, b: Operand) -> Tensor:
    a, b = lift(a), lift(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise InputError(f"matmul: the shapes {a.shape} and {b.shape} do not fit")
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    shape = stack + a.shape[-2:-1] + (b.shape[-1:] if b.ndim > 1 else ())
    return retyped(record("matmul", [a, b], shape, REAL), np.result_type(a.dtype, b.dtype))


UFUNCS["matmul"] = matmul


@implements(np.tensordot)
def tensordot(a: Operand, b: Operand, axes: Any = 2) -> Tensor:
    a, b = lift(a), lift(b)
    if not np.iterable(axes):
        axes = range(-axes, 0), range(axes)
    left, right = (
        normalize_axis_tuple(integers(summed), x.ndim)
        for x, summed in zip((a, b), axes, strict=True)
    )
    if [a.shape[axis] for axis in left] != [b.shape[axis] for axis in right]:
        raise InputError(f"the shapes {a.shape} and {b.shape} differ in the axes that are summed")
    rows = [axis for axis in range(a.ndim) if axis not in left]
    columns = [axis for axis in range(b.ndim) if axis not in right]
    product = matmul(grouped(a, rows, left), grouped(b, right, columns))
    return reshape(product, [a.shape[axis] for axis in rows] + [b.shape[axis] for axis in columns])


@implements(np.dot)
def dot(a: Operand, b: Operand) -> Tensor:
    a, b = lift(a), lift(b)
    return tensordot(a, b, (-1, -min(b.ndim, 2))) if a.ndim and b.ndim else a * b


@implements(np.inner)
def inner(a: Operand, b: Operand, /) -> Tensor:
    a, b = lift(a), lift(b)
    return tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else a * b


@implements(np.outer)
def outer(a: Operand, b: Operand) -> Tensor:
    return tensordot(ravel(a), ravel(b), 0)


@implements(np.einsum)
def einsum(subscripts: str, /, *operands: Operand, optimize: object = False) -> Tensor:
    """More than two operands are multiplied from left to right."""
    if not isinstance(subscripts, str):
        raise TypeError("the subscripts must be a string")
    tensors = [lift(x) for x in operands]
    # NumPy checks the subscripts against the numbers of axes.
    dtype = np.einsum(subscripts, *(np.zeros((1,) * x.ndim, x.dtype) for x in tensors)).dtype
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms = [
        _Term(x, _labels(text, x.ndim)) for x, text in zip(tensors, given.split(","), strict=True)
    ]
    if not arrow:
        wanted = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    unnamed = {label for term in terms for label in term.labels if isinstance(label, int)}
    labels = _labels(wanted, len(wanted.replace("...", "")) + len(unnamed))

    result = terms.pop(0)
    while terms:
        other = terms.pop(0)
        result = result.times(other, {*labels, *(label for t in terms for label in t.labels)})
    result = result.summed_but(set(labels))
    return retyped(transpose(result.tensor, result.axes(labels)), dtype)


def _labels(text: str, ndim: int) -> list[Hashable]:
    """A label for each axis. Those under `...` are numbered from the right, as they broadcast."""
    before, _, after = text.partition("...")
    return [*before, *range(len(before) + len(after) - ndim, 0), *after]


class _Term:
    """An operand of `einsum`, with another label on each axis."""

    def __init__(self, tensor: Tensor, labels: Sequence[Hashable]) -> None:
        labels = list(labels)
        while twice := [label for label in labels if labels.count(label) > 1]:
            one, other = [axis for axis, label in enumerate(labels) if label == twice[0]][:2]
            if tensor.shape[one] != tensor.shape[other]:
                raise InputError(f"einsum: the axes of `{twice[0]}` differ in length")
            tensor = tensor.diagonal(0, one, other)
            labels = [x for axis, x in enumerate(labels) if axis not in (one, other)] + twice[:1]
        self.tensor, self.labels = tensor, labels
        self.lengths = dict(zip(labels, tensor.shape, strict=True))

    def axes(self, labels: Sequence[Hashable]) -> list[int]:
        return [self.labels.index(label) for label in labels]

    def summed_but(self, kept: set[Hashable]) -> _Term:
        gone = self.axes([label for label in self.labels if label not in kept])
        if not gone:
            return self
        return _Term(total(self.tensor, tuple(gone)), [x for x in self.labels if x in kept])

    def times(self, other: _Term, kept: set[Hashable]) -> _Term:
        """The product, summed over the labels that are not `kept`."""
        a, b = self.summed_but(kept | {*other.labels}), other.summed_but(kept | {*self.labels})
        common = [label for label in a.labels if label in b.labels]
        lengths = a.lengths | b.lengths
        lengths |= {x: np.broadcast_shapes(a.lengths[x], b.lengths[x])[0] for x in common}
        stack, summed = [x for x in common if x in kept], [x for x in common if x not in kept]
        rows, columns = ([x for x in term.labels if x not in common] for term in (a, b))

        def matrices(term: _Term, *groups: list[Hashable]) -> Tensor:
            full = broadcast_to(term.tensor, [lengths[label] for label in term.labels])
            return grouped(full, *map(term.axes, groups))

        left, right = matrices(a, stack, rows, summed), matrices(b, stack, summed, columns)
        labels = stack + rows + columns
        product = matmul(left, right) if summed else left * right
        return _Term(reshape(product, [lengths[label] for label in labels]), labels)
