"""What a party's tensors have in common: the connection, the precision and the progress bar."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass

from . import _core
from ._errors import Error, InputError, PeerError
from ._progress import Progress

_MESSAGE_BYTES = 1 << 24


@dataclass(frozen=True)
class Cost:
    """Traffic in both directions. Two flights make a round trip."""

    bytes: int = 0
    flights: int = 0

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.bytes + other.bytes, self.flights + other.flights)

    def __sub__(self, other: Cost) -> Cost:
        return Cost(self.bytes - other.bytes, self.flights - other.flights)


class Session:
    def __init__(
        self,
        line: _core.Line,
        role: int,
        frac: int,
        progress: bool | None,
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        """Meets the peer. Any work ends, and the party closes, once `stopped` says so."""
        self.role = check_role(role)
        self.frac = check_frac(frac)
        self.progress = bar = Progress(progress)
        # Numbers the inputs, so that the parties cannot take two of them for each other.
        self.serials = itertools.count(1)
        self._stopped = stopped
        self._closed = closed = threading.Event()

        def waiting(fraction: float) -> None:
            if closed.is_set() or stopped():
                raise Error("the party is closed")
            bar.update(fraction)

        self._core = _core.Party(line, self.role, waiting)
        self._core.agree(f"op=python frac={frac}")

    @property
    def core(self) -> _core.Party:
        if self._stopped():
            self._core.close()
        return self._core

    def close(self) -> None:
        self._closed.set()
        self._core.close()

    def exchange(self, ours: bytes) -> bytes:
        """Sends a public message, and gives the peer's, of whatever length."""
        length = int.from_bytes(self.core.swap("length", len(ours).to_bytes(8, "little")), "little")
        if length > _MESSAGE_BYTES:
            self.close()
            raise PeerError(f"the peer's message has more than {_MESSAGE_BYTES} bytes")
        return self.core.swap("message", ours.ljust(length))[:length]


def check_role(role: int) -> int:
    if role not in (0, 1):
        raise InputError(f"a party is 0 or 1, not {role!r}")
    return int(role)


def check_frac(frac: int) -> int:
    if frac not in range(4, 33):
        raise InputError(f"a plan has 4 to 32 fraction bits, not {frac!r}")
    return int(frac)
