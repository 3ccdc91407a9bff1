"""The functions that NumPy lacks. On a plain array, each gives a plain array, in doubles."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, overload

import numpy as np
import numpy.typing as npt
from numpy.lib.array_utils import normalize_axis_index

from . import _core
from ._arrays import REAL, Array, unpacked
from ._evaluate import public_value
from ._node import PUBLIC, SHARED, Node
from ._numpy.elementwise import each
from ._numpy.reductions import Axes, reduce
from ._tensor import Operand, Tensor, constant, lift, record

P = ParamSpec("P")


class _Function(Protocol[P]):
    @overload
    def __call__(self, x: Tensor, /, *args: P.args, **kwargs: P.kwargs) -> Tensor: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, x: npt.ArrayLike, /, *args: P.args, **kwargs: P.kwargs) -> Array: ...


def _also_on_arrays(function: Callable[Concatenate[Tensor, P], Tensor]) -> _Function[P]:
    @functools.wraps(function)
    def either(x: Operand, /, *args: P.args, **kwargs: P.kwargs) -> Any:
        result = function(lift(x), *args, **kwargs)
        return result if isinstance(x, Tensor) else unpacked(public_value(result._node), REAL)

    return either


def _named(name: str) -> _Function[[]]:
    def function(x: Tensor) -> Tensor:
        return each(name, x)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = _core.functions().get(name)
    return _also_on_arrays(function)


erf = _named("erf")
exp_neg = _named("exp_neg")
gelu = _named("gelu")
gelu_tanh = _named("gelu_tanh")
hard_sigmoid = _named("hard_sigmoid")
hard_swish = _named("hard_swish")
relu = _named("relu")
rsqrt = _named("rsqrt")
sigmoid = _named("sigmoid")
silu = _named("silu")
softplus = _named("softplus")


@_also_on_arrays
def leaky_relu(x: Tensor, slope: float = 0.01) -> Tensor:
    """`x` where it is positive, and `slope * x` elsewhere."""
    positive = relu(x)
    return positive + (x - positive) * float(slope)


@_also_on_arrays
def softmax(x: Tensor, axis: int = -1) -> Tensor:
    """`exp(x) / sum(exp(x))` along an axis. An entry of `np.where(keep, x, -np.inf)` gives 0."""
    return _along("softmax", x, axis)


@_also_on_arrays
def log_softmax(x: Tensor, axis: int = -1) -> Tensor:
    """`x - logsumexp(x)` along an axis."""
    return _along("log_softmax", x, axis)


@_also_on_arrays
def logsumexp(x: Tensor, axis: Axes = None, keepdims: bool = False) -> Tensor:
    """`log(sum(exp(x)))` over some axes, by default all."""
    return reduce("logsumexp", x, axis, keepdims, REAL)


@_also_on_arrays
def layer_norm(x: Tensor, axis: int = -1, eps: float = 1e-5) -> Tensor:
    """`(x - mean) / sqrt(variance + eps)` along an axis, with no gain or bias."""
    return _along("layer_norm", x, axis, eps)


@_also_on_arrays
def rms_norm(x: Tensor, axis: int = -1, eps: float = 1e-5) -> Tensor:
    """`x / sqrt(mean(x**2) + eps)` along an axis, with no gain."""
    return _along("rms_norm", x, axis, eps)


def _along(name: str, x: Tensor, axis: int, *reals: float) -> Tensor:
    return record(name, [x], x.shape, REAL, [normalize_axis_index(axis, x.ndim)], reals)


@overload
def smooth(f: Callable[[float], float], x: Tensor) -> Tensor: ...  # type: ignore[overload-overlap]
@overload
def smooth(f: Callable[[float], float], x: npt.ArrayLike) -> Array: ...
def smooth(f: Callable[[float], float], x: Operand) -> Tensor | Array:
    """`f` of each value, to within one unit in the last place, by a table that is fitted to it.

    `f` is public, and takes and gives a float. It must be smooth on the proved range of `x` and a
    little beyond, and is called some 10^5 times when the tensor is computed. Both parties must get
    the same bits from it.

    Raises:
        RangeError: once it is computed, if no table fits.
    """
    if not callable(f):
        raise TypeError("smooth takes the function first, and then the tensor")
    plain = np.vectorize(f, otypes=[REAL])
    if not isinstance(x, Tensor):
        return np.asarray(plain(x))
    if x._node.holder == PUBLIC:
        return constant(plain(public_value(x._node).numpy()), x._node.session)
    if not x.size:
        return constant(np.zeros(x.shape), x._node.session)
    return Tensor(Node("smooth", [x._node], f, x.shape, holder=SHARED), REAL)
