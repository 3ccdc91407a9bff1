"""The lazy tensor. Its operators and methods are NumPy's functions, which dispatch back to it."""

from __future__ import annotations

import contextlib
import math
import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _arrays, _evaluate
from ._arrays import Array, DType, Shape
from ._errors import InputError
from ._evaluate import public_value
from ._node import PUBLIC, SHARED, Node
from ._session import Cost, Session, check_role

Operand: TypeAlias = "Tensor | npt.ArrayLike"

# The package `_numpy` fills these. Ufuncs go by name, so that SciPy's need no import.
UFUNCS: dict[str, Callable[..., Tensor]] = {}
FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}

# A chain of this many waiting operations is computed at once, which bounds a loop's memory.
LONGEST_CHAIN = 1 << 14

# The planner takes a constant this far from 0 for a mask.
_MASK = 1e8

_BEING_SAVED: dict[str, object] = {}


def _operator(ufunc: np.ufunc, swapped: bool = False) -> Callable[[Tensor, Operand], Tensor]:
    def method(self: Tensor, other: Any) -> Any:
        if getattr(other, "__array_ufunc__", True) is None:
            return NotImplemented
        return self.__array_ufunc__(ufunc, "__call__", *(self, other)[:: -1 if swapped else 1])

    return method


def _in_place(ufunc: np.ufunc) -> Callable[[Tensor, Operand], Tensor]:
    def method(self: Tensor, other: Operand) -> Any:
        # With no axes it stands for one of NumPy's scalars, which never change.
        out = {"out": (self,)} if self.shape else {}
        return self.__array_ufunc__(ufunc, "__call__", self, other, **out)

    return method


def _method(function: Callable[..., Any]) -> Callable[..., Tensor]:
    def method(self: Tensor, /, *args: Any, **kwargs: Any) -> Any:
        return function(self, *args, **kwargs)

    method.__name__ = function.__name__
    method.__doc__ = f"The same as `numpy.{function.__name__}` of this tensor."
    return method


class Tensor:
    """An array whose values are public, known to one party, or shared between the two.

    NumPy's operators and functions work on it, and only record what is to be done. `reveal`,
    `compute` and `save` do it, and both parties must call those alike. Make one by `Party.input`.
    """

    __slots__ = ("_dtype", "_node")
    # Makes a pandas frame leave `frame + tensor` to the tensor.
    __pandas_priority__ = 5000

    def __init__(self, node: Node, dtype: DType) -> None:
        node.holds += 1
        self._node = node
        self._dtype = dtype

    def __del__(self) -> None:
        self._node.holds -= 1

    @property
    def shape(self) -> Shape:
        """The length of each axis, which is public."""
        return self._node.shape

    @property
    def dtype(self) -> DType:
        """`bool`, `int64` or `float64`: the type of the array that `reveal` gives."""
        return self._dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def reveal(self, to: int | None = None) -> Array | None:
        """Computes the values, and opens them to party `to`, or to both. The other gets `None`."""
        session, learner = self._session(), None if to is None else check_role(to)
        if self._node.holder == PUBLIC:
            values = public_value(self._node) if learner in (None, session.role) else None
        else:
            values = session.core.reveal(_evaluate.compute(session, self._node), learner)
        return None if values is None else _arrays.unpacked(values, self.dtype)

    def compute(self) -> Tensor:
        """Computes the shares now, opens nothing, and lets go of all that led to them."""
        if self._node.holder == SHARED:
            _evaluate.compute(self._session(), self._node)
        return self

    def cost(self) -> Cost:
        """What `compute` would cost now. It sends nothing, so one party may ask alone."""
        return (
            _evaluate.cost(self._session(), self._node) if self._node.holder == SHARED else Cost()
        )

    def save(self, path: str | os.PathLike[str], *, bits: int | None = None) -> None:
        """Computes the shares, and writes this party's, refreshed, as a share file.

        The file has the party's fraction bits, in a ring of `bits`. By default there are 25 more
        of those, or as many as the range needs. `Party.load` and the `mpc2` command read it.
        """
        session = self._session()
        if not self.size:
            raise InputError("a share file cannot be empty")
        with _alone_at(path):
            shares = _evaluate.compute(session, self._node)
            if bits is None:
                needed = math.frexp(max(map(abs, shares.range)))[1] + 2
                bits = min(session.frac + max(needed, 25), 64)
            session.core.save(shares, path, bits, session.frac)

    def __repr__(self) -> str:
        node = self._node
        state = ["public", "private to party 0", "private to party 1", "shared"][node.holder]
        if node.operation == "shared":
            state += ", within {:.6g}..{:.6g}".format(*node.payload.range)
        elif node.holder == SHARED:
            state += f", {node.operation} not yet computed"
        return f"<mpc2.Tensor {self.shape} {self.dtype}, {state}>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        [out] = kwargs.pop("out", [None])[:1]
        if name not in UFUNCS:
            raise TypeError(f"mpc2 does not support the ufunc {name}")
        if out is not None and not isinstance(out, Tensor):
            raise TypeError(
                f"{name} cannot write a tensor into an array: in place of `a += t` write"
                " `a = a + t`, or start with `a = party.public(a)`"
            )
        result = _call(name, UFUNCS[name], inputs, kwargs)
        if out is None:
            return result
        if not np.can_cast(result.dtype, out.dtype, "same_kind"):
            raise TypeError(f"{name} cannot write {result.dtype} into a tensor of {out.dtype}")
        out._become(FUNCTIONS[np.broadcast_to](result, out.shape))
        return out

    def __array_function__(
        self, func: Any, types: object, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> Any:
        name = f"{func.__module__}.{func.__name__}"
        if func not in FUNCTIONS:
            raise TypeError(f"mpc2 does not support {name}")
        return _call(name, FUNCTIONS[func], args, kwargs)

    def __getitem__(self, key: Any) -> Tensor:
        part: Tensor = FUNCTIONS[operator.getitem](self, key)
        return part.copy()

    def __setitem__(self, key: Any, values: Operand) -> None:
        self._become(FUNCTIONS[operator.setitem](self, key, values))

    def __len__(self) -> int:
        return len(_arrays.blank(self.shape))

    def __iter__(self) -> Iterator[Tensor]:
        return (self[index] for index in range(len(self)))

    def _secret(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError(
            "a tensor cannot be used as a Python bool, number or array: call .reveal() to open"
            " it, or choose by np.where"
        )

    __array__ = __bool__ = __float__ = __int__ = __index__ = __complex__ = _secret
    __contains__ = item = tolist = _secret

    def __reduce__(self) -> NoReturn:
        raise TypeError("a tensor cannot be pickled: .save() writes its shares")

    def copy(self) -> Tensor:
        """A tensor that assignments to this one do not change. Nothing is computed again."""
        return Tensor(self._node, self._dtype)

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> Tensor:
        return self.copy()

    def astype(self, dtype: npt.DTypeLike, *, copy: bool = True) -> Tensor:
        """The values as booleans, integers or reals. The width of `dtype` is ignored."""
        dtype = _arrays.dtype_of(dtype)
        if dtype == _arrays.BOOL and self.dtype != dtype:
            return record("nonzero", [self], self.shape, dtype)
        if dtype == _arrays.INTEGER and self.dtype == _arrays.REAL:
            return Tensor(UFUNCS["trunc"](self)._node, dtype)
        return Tensor(self._node, dtype)

    def reshape(self, *shape: Any, order: str = "C") -> Tensor:
        """The same values in another shape, of which one length may be -1."""
        lengths = shape[0] if len(shape) == 1 else shape
        result: Tensor = FUNCTIONS[np.reshape](self, lengths, order)
        return result.copy()

    def transpose(self, *axes: Any) -> Tensor:
        """The axes in another order, which by default is the reverse."""
        result: Tensor = FUNCTIONS[np.transpose](self, axes[0] if len(axes) == 1 else axes or None)
        return result.copy()

    @property
    def T(self) -> Tensor:
        return self.transpose()

    @property
    def mT(self) -> Tensor:
        return self.swapaxes(-1, -2)

    def clip(self, min: Operand | None = None, max: Operand | None = None) -> Tensor:
        """Each value moved to the nearest from `min` to `max`. That narrows the proved range."""
        result: Tensor = FUNCTIONS[np.clip](self, min, max)
        return result.copy()

    sum, prod, mean = _method(np.sum), _method(np.prod), _method(np.mean)
    var, std, cumsum = _method(np.var), _method(np.std), _method(np.cumsum)
    min, max = _method(np.min), _method(np.max)
    argmin, argmax = _method(np.argmin), _method(np.argmax)
    any, all, round = _method(np.any), _method(np.all), _method(np.round)
    dot, trace, diagonal = _method(np.dot), _method(np.trace), _method(np.diagonal)
    ravel, flatten, squeeze = _method(np.ravel), _method(np.ravel), _method(np.squeeze)
    swapaxes, take, repeat = _method(np.swapaxes), _method(np.take), _method(np.repeat)

    __neg__, __pos__ = _method(np.negative), _method(np.positive)
    __abs__, __invert__ = _method(np.absolute), _method(np.invert)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)  # type: ignore[assignment]
    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide), _operator(np.floor_divide, True)
    __mod__, __rmod__ = _operator(np.remainder), _operator(np.remainder, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)
    __matmul__, __rmatmul__ = _operator(np.matmul), _operator(np.matmul, True)
    __and__, __rand__ = _operator(np.bitwise_and), _operator(np.bitwise_and, True)
    __or__, __ror__ = _operator(np.bitwise_or), _operator(np.bitwise_or, True)
    __xor__, __rxor__ = _operator(np.bitwise_xor), _operator(np.bitwise_xor, True)
    __iadd__ = _in_place(np.add)
    __isub__ = _in_place(np.subtract)
    __imul__ = _in_place(np.multiply)
    __itruediv__ = _in_place(np.divide)
    __ifloordiv__ = _in_place(np.floor_divide)
    __imod__ = _in_place(np.remainder)
    __ipow__ = _in_place(np.power)
    __imatmul__ = _in_place(np.matmul)
    __iand__ = _in_place(np.bitwise_and)
    __ior__ = _in_place(np.bitwise_or)
    __ixor__ = _in_place(np.bitwise_xor)

    def _become(self, other: Tensor) -> None:
        other._node.holds += 1
        self._node.holds -= 1
        self._node = other._node

    def _session(self) -> Session:
        assert self._node.session is not None
        return self._node.session


def constant(values: npt.ArrayLike, session: Session | None = None) -> Tensor:
    array = _arrays.numeric(values)
    node = Node("constant", (), _arrays.packed(array), array.shape, session)
    node.masks = bool((np.abs(array) >= _MASK).any())
    return Tensor(node, array.dtype)


def lift(x: Operand) -> Tensor:
    """A tensor as it is, and anything else as a public one."""
    return x if isinstance(x, Tensor) else constant(x)


def record(
    operation: str,
    operands: Sequence[Tensor],
    shape: Shape,
    dtype: DType,
    whole: Sequence[int] = (),
    reals: Sequence[float] = (),
) -> Tensor:
    """The result of an operation of `_core.Graph`, with these parameters."""
    node = Node(operation, [x._node for x in operands], (whole, reals), shape)
    if 0 in shape or (operation != "concat" and any(0 in x.shape for x in operands)):
        # All that no values can give is a sum.
        return constant(np.zeros(shape, dtype), node.session)
    if node.holder == PUBLIC and not np.isnan(values := public_value(node).numpy()).any():
        # At once, so that a loop on public values makes no chain. A constant cannot be NaN.
        return Tensor(constant(values, node.session)._node, dtype)
    result = Tensor(node, dtype)
    return result.compute() if node.depth >= LONGEST_CHAIN and not node.masks else result


def _call(
    name: str, function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> Any:
    """Calls the stand-in for a function of NumPy's. The result is never one of the operands."""
    kwargs = {key: value for key, value in kwargs.items() if key != "out" or value is not None}
    try:
        result = function(*args, **kwargs)
    except TypeError as error:
        raise TypeError(f"mpc2 does not support this use of {name}: {error}") from None
    if not isinstance(result, Tensor):
        return result
    if not result._node.session:
        # The only tensors were public, and their values went into parameters.
        tensors = (x for x in (*args, *kwargs.values()) if isinstance(x, Tensor))
        result._node.session = next((x._node.session for x in tensors), None)
    return result.copy()


@contextlib.contextmanager
def _alone_at(path: str | os.PathLike[str]) -> Iterator[None]:
    """Keeps the two parties of one process from writing their halves over each other."""
    file, claim = os.path.realpath(path), object()
    if _BEING_SAVED.setdefault(file, claim) is not claim:
        raise InputError(f"both parties save to {os.fspath(path)}; each needs a file of its own")
    try:
        yield
    finally:
        del _BEING_SAVED[file]
