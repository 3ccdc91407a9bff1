"""Arrays in the clear, on their way to and from the compiled module."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Iterable
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _core
from ._errors import InputError

Array: TypeAlias = npt.NDArray[Any]
DType: TypeAlias = np.dtype[Any]
Shape: TypeAlias = tuple[int, ...]
ShapeLike: TypeAlias = SupportsIndex | Iterable[SupportsIndex]

BOOL: DType = np.dtype(bool)
INTEGER: DType = np.dtype(np.int64)
REAL: DType = np.dtype(np.float64)

_BY_KIND = {"b": BOOL, "i": INTEGER, "u": INTEGER, "f": REAL}

# Values pass as doubles, which hold every integer up to this.
_LARGEST_INTEGER = 1 << 53


def dtype_of(dtype: npt.DTypeLike) -> DType:
    """The one of a tensor's three types that stands for `dtype`."""
    dtype = np.dtype(dtype)
    if dtype.kind not in _BY_KIND:
        raise TypeError(f"mpc2 takes booleans, integers and reals, not {dtype}")
    return _BY_KIND[dtype.kind]


def numeric(values: npt.ArrayLike) -> Array:
    """`values` as an array of one of the three types."""
    if np.ma.is_masked(values):
        raise InputError("the array has masked values; fill them first")
    array = np.asarray(values)
    # Such as a pandas frame whose columns differ in type.
    if array.dtype == object and all(isinstance(x, numbers.Number | np.bool_) for x in array.flat):
        if any(isinstance(x, int) and abs(x) > _LARGEST_INTEGER for x in array.flat):
            raise InputError("an integer is beyond 2^53")
        array = array.astype(REAL)
    dtype = dtype_of(array.dtype)
    if dtype == INTEGER and ((array > _LARGEST_INTEGER) | (array < -_LARGEST_INTEGER)).any():
        raise InputError("an integer is beyond 2^53")
    return array.astype(dtype, copy=False)


def packed(values: npt.ArrayLike) -> _core.Array:
    """A copy of `values` that later changes do not reach."""
    return _core.Array(np.require(numeric(values), REAL, "A"))


def unpacked(values: _core.Array, dtype: DType) -> Array:
    array = values.numpy()
    return array if dtype == REAL else np.rint(array, out=array).astype(dtype)


def integers(shape: ShapeLike) -> Shape:
    """One integer or several, as a tuple."""
    if isinstance(shape, Iterable):
        return tuple(map(operator.index, shape))
    return (operator.index(shape),)


def blank(shape: Shape) -> Array:
    """An array that takes no memory, on which NumPy works out shapes and raises its own errors."""
    return np.broadcast_to(np.False_, shape)


def limits(ends: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = ends
        return float(low), float(high)
    except (TypeError, ValueError):
        raise InputError("a range is two numbers, such as (-8, 8)") from None


def lengths(shape: ShapeLike) -> Shape:
    """A shape as a tuple, if it is one."""
    return blank(integers(shape)).shape
