"""Taking values by their positions, and putting them there."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from .._arrays import BOOL, INTEGER, REAL, Array, Shape, blank, numeric
from .._tensor import FUNCTIONS, Operand, Tensor, lift, record
from .layout import broadcast_to, concatenate, ravel, reshape, resized
from .registry import implements


@implements(np.take)
def take(a: Operand, indices: Operand, axis: int | None = None) -> Tensor:
    table = ravel(a) if axis is None else lift(a)
    axis = normalize_axis_index(axis or 0, table.ndim)
    length = table.shape[axis]
    if not isinstance(indices, Tensor):
        positions = numeric(indices)
        if ((positions < -length) | (positions >= length)).any():
            raise IndexError(f"an index is out of bounds for axis {axis} with size {length}")
    indices = lift(indices)
    if indices.dtype == REAL and indices.size:
        raise TypeError("indices must be integers")
    if indices.size and not length:
        raise IndexError("nothing can be taken from an empty axis")
    shape = resized(table.shape, axis, indices.shape)
    return record("gather", [table, indices], shape, table.dtype, [axis])


@implements(operator.getitem)
def getitem(a: Tensor, key: Any) -> Tensor:
    parts = key if isinstance(key, tuple) else (key,)
    arrays = [place for place, part in enumerate(parts) if not _is_basic(part)]
    if not arrays:
        return _view(a, parts)
    place, others = arrays[0], parts[: arrays[0]] + parts[arrays[0] + 1 :]
    indices = parts[place] if isinstance(parts[place], Tensor) else np.asarray(parts[place])
    if indices.dtype.kind in "iu" and all(isinstance(part, slice) for part in others):
        return take(_view(a, (*parts[:place], slice(None), *parts[place + 1 :])), indices, place)
    return take(a, _positions(a.shape, parts))


@implements(operator.setitem)
def setitem(a: Tensor, key: Any, values: Operand) -> Tensor:
    """What `a` is after the assignment."""
    values = lift(values).astype(a.dtype)
    if isinstance(key, Tensor) and key.dtype == BOOL and key.shape == a.shape and not values.ndim:
        return record("select", [key, values, a], a.shape, a.dtype)
    _refuse_secret(key if isinstance(key, tuple) else (key,))
    positions = _numbered(a)
    positions[key] = a.size + _numbered(values)
    return take(concatenate([a, values], None), positions)


@implements(np.pad)
def pad(
    array: Tensor, pad_width: Any, mode: str = "constant", *, constant_values: float = 0
) -> Tensor:
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return take(array, np.pad(_numbered(array), pad_width, mode))  # type: ignore[call-overload]
    if mode != "constant" or np.ndim(constant_values):
        raise TypeError("it pads with one constant, or with values of the array")
    filler = broadcast_to(np.array(constant_values, array.dtype), 1)
    positions = np.pad(_numbered(array), pad_width, constant_values=array.size)
    return take(concatenate([array, filler], None), positions)


def _by_positions(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only moves values about shows on their positions where they go."""

    def move(a: Tensor, /, *args: Any, **kwargs: Any) -> Tensor | list[Tensor]:
        _refuse_secret((*args, *kwargs.values()))
        moved = function(_numbered(a), *args, **kwargs)
        return [take(a, part) for part in moved] if isinstance(moved, list) else take(a, moved)

    return move


_MOVES: list[Callable[..., Any]] = [
    *(np.flip, np.roll, np.tile, np.repeat, np.diagonal, np.delete, np.take_along_axis),
    *(np.split, np.array_split),
]
FUNCTIONS.update({move: _by_positions(move) for move in _MOVES})


def _numbered(a: Tensor) -> Array:
    return np.arange(a.size).reshape(a.shape)


def _is_basic(part: object) -> bool:
    if isinstance(part, int | np.integer):
        return not isinstance(part, bool)
    return part is None or part is Ellipsis or isinstance(part, slice)


def _view(a: Tensor, parts: tuple[Any, ...]) -> Tensor:
    """Indexing by integers, slices, `None` and `...`."""
    shape = np.shape(blank(a.shape)[parts])
    parts = tuple(part for part in parts if part is not None)
    if Ellipsis in parts:
        place = parts.index(Ellipsis)
        parts = parts[:place] + (slice(None),) * (a.ndim + 1 - len(parts)) + parts[place + 1 :]
    for axis, part in enumerate(parts):
        whole = range(a.shape[axis])
        chosen = whole[part] if isinstance(part, slice) else whole[part:][:1]
        if chosen != whole:
            steps = [axis, chosen.start, len(chosen), chosen.step if len(chosen) > 1 else 1]
            a = record("slice", [a], resized(a.shape, axis, [len(chosen)]), a.dtype, steps)
    return reshape(a, shape)


def _positions(shape: Shape, parts: tuple[Any, ...]) -> Array:
    """Where in the flat array each value of `array[parts]` is, in time that follows their number."""
    _refuse_secret(parts)
    positions = np.zeros(blank(shape)[parts].shape, INTEGER)
    for length, along in zip(shape, np.indices(shape, sparse=True), strict=True):
        positions = positions * length + np.broadcast_to(along, shape)[parts]
    return positions


def _refuse_secret(parts: tuple[Any, ...]) -> None:
    if any(isinstance(part, Tensor) for part in parts):
        raise TypeError(
            "a tensor can be an index only for reading, as integers, and beside nothing but"
            " slices; in place of a mask use np.where, since shapes are public"
        )
