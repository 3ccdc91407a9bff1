"""Ufuncs, and other functions of each value."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from .._arrays import BOOL, REAL, DType, dtype_of
from .._errors import InputError
from .._evaluate import public_value
from .._node import PUBLIC, SHARED
from .._tensor import UFUNCS, Operand, Tensor, lift, record
from .registry import implements


def each(
    name: str, *operands: Operand, dtype: DType = REAL, reals: tuple[float, ...] = ()
) -> Tensor:
    """An operation of the graph on each value, with broadcasting."""
    tensors = [lift(x) for x in operands]
    shapes = {x.shape for x in tensors} - {()}
    shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
    return record(name, tensors, shape, dtype, (), reals)


def retyped(x: Tensor, dtype: DType) -> Tensor:
    """`x` under the type that NumPy gives it. If that is an integer, its values are whole."""
    return x.astype(BOOL) if dtype == BOOL else Tensor(x._node, dtype)


@implements(np.where)
def where(condition: Operand, x: Operand, y: Operand, /) -> Tensor:
    x, y = lift(x), lift(y)
    return retyped(each("select", condition, x, y), np.result_type(x.dtype, y.dtype))


@implements(np.clip)
def clip(
    a: Operand,
    a_min: Operand | None = None,
    a_max: Operand | None = None,
    *,
    min: Operand | None = None,
    max: Operand | None = None,
) -> Tensor:
    ends = [
        first if first is not None else second for first, second in ((a_min, min), (a_max, max))
    ]
    a, (low, high) = lift(a), (None if end is None else lift(end) for end in ends)
    dtype = np.result_type(*(x.dtype for x in (a, low, high) if x is not None))
    least = -math.inf if low is None else _scalar(low)
    most = math.inf if high is None else _scalar(high)
    if least is not None and most is not None and least <= most:
        return retyped(each("clamp", a, reals=(least, most)), dtype)
    for name, end in (("maximum", low), ("minimum", high)):
        a = a if end is None else each(name, a, end)
    return retyped(a, dtype)


@implements(np.round, np.around)
def round_to(a: Tensor, decimals: int = 0) -> Tensor:
    if a.dtype != REAL and decimals >= 0:
        return a
    scale = 10.0 ** abs(decimals)
    rounded = _rint(a * scale) / scale if decimals >= 0 else _rint(a / scale) * scale
    return retyped(rounded, a.dtype)


def _scalar(x: Tensor) -> float | None:
    """The value of a public tensor with no axes."""
    if x.ndim or x._node.holder != PUBLIC:
        return None
    return float(public_value(x._node).numpy())


def _secret_power(base: Tensor, exponent: Tensor) -> Tensor:
    radix, whole = _scalar(base), REAL not in (base.dtype, exponent.dtype)
    if radix is not None and radix > 0:
        result = each("power", exponent, reals=(radix,))
        return each("floor", result + 0.5) if whole else result
    if whole:
        raise TypeError("integers to a secret power would not be exact; make the base a float")
    if base._node.holder == PUBLIC and (public_value(base._node).numpy() <= 0).any():
        raise InputError("a public base must be positive where the exponent is secret")
    result = each("exp", each("log", base) * exponent)
    # On shares, the logarithm takes 0 for the least value above it.
    return where(base == 0, exponent == 0, result) if base._node.holder == SHARED else result


def _power(base: Tensor, exponent: Tensor) -> Tensor:
    if exponent._node.holder != PUBLIC:
        return _secret_power(base, exponent)
    exponents = public_value(exponent._node).numpy()
    if REAL not in (base.dtype, exponent.dtype) and (exponents < 0).any():
        raise InputError("integers cannot be raised to negative integer powers")
    if not exponent.ndim:
        return each("pow", base, reals=(float(exponents),))
    # Each exponent is applied to just the values that it meets.
    bases = base + np.zeros(exponents.shape)
    result, exponents = bases.copy(), np.broadcast_to(exponents, bases.shape)
    for value in np.unique(exponents).tolist():
        result[exponents == value] = each("pow", bases[exponents == value], reals=(value,))
    return result


def _floor_divide(a: Tensor, b: Tensor) -> Tensor:
    divisor = _scalar(b)
    if divisor is not None and divisor.is_integer() and 1 <= divisor <= 2**53:
        return each("floor", record("div_floor", [a], a.shape, REAL, [int(divisor)]))
    # The quotient is rounded, so its floor may be off by one. The remainder is exact, and tells.
    quotient, sign = each("floor", a / b), where(b < 0, -1, 1)
    rest = (a - quotient * b) * sign
    return where(b == 0, 0, quotient + (rest >= b * sign) - (rest < 0))


def _remainder(a: Tensor, b: Tensor) -> Tensor:
    rest, divisor = a - _floor_divide(a, b) * b, _scalar(b)
    return where(b == 0, 0, rest) if divisor is None else clip(rest, *sorted([0, divisor]))


def _ceil(x: Tensor) -> Tensor:
    return -each("floor", each("negate", x))


def _rint(x: Tensor) -> Tensor:
    """Halves go to the even neighbour."""
    above = each("floor", x + 0.5)
    odd = _remainder(above, lift(2)) == 1
    return above - ((above - x == 0.5) & odd)


def _logic(name: str) -> Callable[..., Tensor]:
    return lambda *operands: each(name, *operands, dtype=BOOL)


def _bitwise(name: str) -> Callable[..., Tensor]:
    def on_booleans(*operands: Tensor) -> Tensor:
        if any(x.dtype != BOOL for x in operands):
            raise TypeError("it takes booleans only")
        return each(name, *operands, dtype=BOOL)

    return on_booleans


def _whole_as_is(rounding: Callable[[Tensor], Tensor]) -> Callable[[Tensor], Tensor]:
    return lambda x: rounding(x) if x.dtype == REAL else x


def _named(name: str) -> Callable[..., Tensor]:
    return functools.partial(each, name)


def _reciprocal(x: Tensor) -> Tensor:
    if x.dtype != REAL:
        raise TypeError("it takes reals only; write 1 / x")
    return each("recip", x)


_SAME_NAME = (
    "add subtract multiply divide minimum maximum exp expm1 log log1p sqrt sin cos tanh sign"
)

_UFUNCS: dict[str, Callable[..., Tensor]] = {
    **{name: _named(name) for name in _SAME_NAME.split()},
    "negative": _named("negate"),
    "positive": lambda x: x,
    "absolute": _named("abs"),
    "fabs": _named("abs"),
    "fmin": _named("minimum"),
    "fmax": _named("maximum"),
    "square": lambda x: x * x,
    "reciprocal": _reciprocal,
    "power": _power,
    "float_power": lambda a, b: _power(a.astype(REAL), b),
    "floor_divide": _floor_divide,
    "remainder": _remainder,
    "floor": _whole_as_is(_named("floor")),
    "ceil": _whole_as_is(_ceil),
    "trunc": _whole_as_is(lambda x: where(x < 0, -1, 1) * each("floor", abs(x))),
    "rint": _whole_as_is(_rint),
    "exp2": lambda x: each("power", x, reals=(2.0,)),
    "log2": lambda x: each("log", x) / math.log(2),
    "log10": lambda x: each("log", x) / math.log(10),
    "logaddexp": lambda a, b: b + each("softplus", each("subtract", a, b)),
    "hypot": lambda a, b: each("sqrt", each("add", a * a, b * b)),
    "tan": lambda x: each("sin", x) / each("cos", x),
    "arcsin": _named("asin"),
    "arccos": _named("acos"),
    "arctan": _named("atan"),
    "sinh": lambda x: (each("exp", x) - each("exp", each("negate", x))) / 2,
    "cosh": lambda x: (each("exp", x) + each("exp", each("negate", x))) / 2,
    "less": _logic("less"),
    "less_equal": _logic("less_equal"),
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "equal": _logic("equal"),
    "not_equal": lambda a, b: ~(a == b),
    **{f"logical_{name}": _logic(name) for name in ("and", "or", "xor", "not")},
    **{f"bitwise_{name}": _bitwise(name) for name in ("and", "or", "xor")},
    "invert": _bitwise("not"),
}


@functools.cache
def _result_type(name: str, *dtypes: DType) -> DType:
    """NumPy's own choice, or its refusal."""
    return dtype_of(getattr(np, name)(*(np.empty(0, dtype) for dtype in dtypes)).dtype)


def _with_numpy_types(name: str, function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    def ufunc(*operands: Operand) -> Tensor:
        tensors = [lift(x) for x in operands]
        dtype = _result_type(name, *(x.dtype for x in tensors))
        return retyped(function(*tensors), dtype)

    return ufunc


UFUNCS.update({name: _with_numpy_types(name, function) for name, function in _UFUNCS.items()})
# Those of scipy.special.
UFUNCS.update(expit=_named("sigmoid"), erf=_named("erf"))
