"""A party, and the tensors that it starts from."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy.typing as npt

from . import _arrays, _core
from ._arrays import ShapeLike
from ._errors import InputError
from ._node import SHARED, Node
from ._session import Cost, Session, check_role
from ._settings import Settings
from ._tensor import Tensor, constant

if TYPE_CHECKING:
    from typing_extensions import Self


class Party:
    """One side of a computation, from `connect`, `listen` or `run_local`.

    Both sides run the same program. Use a party from one thread at a time, and close it, best by
    `with`: its peer then gets an error if it still waits.
    """

    def __init__(self, session: Session, settings: Settings, listens: bool | None) -> None:
        self._session = session
        self._settings = settings
        # It is `None` where both parties are in this process.
        self._listens = listens

    @property
    def role(self) -> int:
        """0 or 1. The peer has the other."""
        return self._session.role

    @property
    def frac(self) -> int:
        """The fraction bits of every shared real."""
        return self._session.frac

    @property
    def traffic(self) -> Cost:
        """What the connection has carried so far."""
        sent, received, flights = self._session.core.traffic
        return Cost(sent + received, flights)

    def input(
        self,
        values: npt.ArrayLike | None,
        *,
        owner: int,
        shape: ShapeLike | None = None,
        range: tuple[float, float] | None = None,
        dtype: npt.DTypeLike = float,
    ) -> Tensor:
        """A tensor that party `owner` alone knows. All arguments but `values` are public.

        Args:
            values: anything that `np.asarray` takes, which is copied. The peer passes `None`.
            owner: 0 or 1.
            shape: which the owner may leave out.
            range: the least and the greatest value that there could be. Booleans need none, nor do
                values that their owner bounds before they are shared. Indices with none must be from
                0 to their table's last row, which is checked only when they are used.
            dtype: `float`, `int` or `bool`.

        Raises:
            InputError: if the values do not fit the shape, the range or the type.
        """
        # Counted first: if the owner goes on after a refusal, the next input must not take its place.
        name = f"number {next(self._session.serials)}"
        owner, dtype = check_role(owner), _arrays.dtype_of(dtype)
        if (values is None) == (owner == self.role):
            duty = "must give its values" if values is None else "passes None for it"
            raise InputError(f"the input belongs to party {owner}, so party {self.role} {duty}")
        array = None if values is None else _arrays.numeric(values)
        if shape is None:
            if array is None:
                raise InputError("give the shape of the peer's input")
            shape = array.shape
        shape = _arrays.lengths(shape)
        limits = None if range is None else _arrays.limits(range)
        packed = None if array is None else _arrays.packed(array)

        # A plan of nothing checks the declaration and the values now, and not at some later reveal.
        graph = _core.Graph()
        graph.input("values", owner, shape, dtype.kind, limits)
        graph.plan([], self.frac).check(self.role, {} if packed is None else {"values": packed})
        if 0 in shape:
            return self.public(_arrays.blank(shape).astype(dtype))
        payload = name, packed, owner, dtype.kind, limits
        return Tensor(Node("input", (), payload, shape, self._session, 1 << owner), dtype)

    def public(self, values: npt.ArrayLike) -> Tensor:
        """A tensor that both parties know. An array that meets a tensor becomes one by itself."""
        return constant(values, self._session)

    def load(
        self, path: str | os.PathLike[str], *, range: tuple[float, float] | None = None
    ) -> Tensor:
        """This party's half of a sharing, from `Tensor.save`, `mpc2 share` or `mpc2 run`.

        `range` narrows that of the file. Nobody can check it: a value outside gives wrong results,
        which may expose it once revealed.

        Raises:
            InputError: if the file is not valid, or is the other party's.
            PeerError: if the peer loads a half of another sharing.
        """
        role, shares, sharing = _core.load_shares(path)
        if role != self.role:
            raise InputError(f"{os.fspath(path)} holds the shares of party {role}")
        self._session.core.agree(f"op=load sharing={sharing}")
        if range is not None:
            shares = shares.assume_range(*_arrays.limits(range))
        node = Node("shared", (), shares, tuple(shares.shape), self._session, SHARED)
        return Tensor(node, _arrays.REAL)

    def close(self) -> None:
        """Ends the connection, and any work that another thread has in hand."""
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if self._session.core.closed else f"{self.traffic.bytes} bytes so far"
        return f"<mpc2.Party {self.role}, {self.frac} fraction bits, {state}>"
