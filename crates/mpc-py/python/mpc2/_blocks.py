"""One attempt at one block, as a Dask worker runs it."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable, Sequence
from typing import Any

import distributed
import numpy as np

from . import _core
from ._arrays import Array
from ._errors import BlockError, InputError
from ._party import Party
from ._session import Session
from ._settings import Settings

Program = Callable[[Party, Any], Any]

_ASK_SECONDS = 0.5
_PORT_SECONDS = 0.05


@dataclasses.dataclass(frozen=True)
class Job:
    """What all blocks of one call have in common. It holds no secret, but what `program` does."""

    # Both sides know it, and no other call has it.
    name: str
    program: Program = dataclasses.field(repr=False)
    role: int
    frac: int
    settings: Settings
    host: str | None
    ports: Sequence[int]

    def attempt(self, block: object, index: int, attempt: int, address: str | None) -> Array | None:
        """Listens for the peer's task, or with its `address`, connects to it."""
        # By name, since a process with two clusters has no sound default.
        client = distributed.get_worker().client
        started = self.event(client, "started", index, attempt)
        abandoned = self.event(client, "abandoned", index, attempt)
        # Dask runs a task again when its worker dies, but the peer's task would not be there.
        if started.is_set():
            raise BlockError(f"block {index} was lost with its worker")
        started.set()

        settings = self.settings.compiled()
        stopped = _seldom(abandoned.is_set)
        if address is None:
            line = self._listen(settings, stopped)
            with contextlib.closing(self.addresses(client)) as addresses:
                addresses.put([index, attempt, line.address])
        else:
            line = _core.Line.connect(address, settings)
        session = Session(line, self.role, self.frac, False, stopped)
        with Party(session, self.settings, listens=address is None) as party:
            session.core.agree(f"job={self.name} block={index} attempt={attempt}")
            result = self.program(party, block)
        return None if result is None else np.atleast_1d(np.asarray(result))

    def addresses(self, client: distributed.Client) -> distributed.Queue:
        """Takes the block, the attempt and the address of each task that listens."""
        return distributed.Queue(f"mpc2-{self.name}-{self.role}", client)

    def event(
        self, client: distributed.Client, name: str, index: int, attempt: int
    ) -> distributed.Event:
        return distributed.Event(f"mpc2-{self.name}-{self.role}-{index}-{attempt}-{name}", client)

    def _listen(self, settings: _core.Settings, stopped: Callable[[], bool]) -> _core.Line:
        """Other tasks may hold all the ports for a while."""
        host = self.host or distributed.get_worker().ip
        host = f"[{host}]" if ":" in host else host
        deadline = time.monotonic() + self.settings.timeout
        while True:
            for port in self.ports:
                try:
                    return _core.Line.listen(f"{host}:{port}", settings)
                except InputError as error:
                    if "in use" not in str(error) or stopped() or time.monotonic() > deadline:
                        raise
            time.sleep(_PORT_SECONDS)


def _seldom(question: Callable[[], bool]) -> Callable[[], bool]:
    """Keeps an answer for a while, since each takes a call to the scheduler."""
    answer, asked = False, time.monotonic()

    def ask() -> bool:
        nonlocal answer, asked
        if time.monotonic() - asked > _ASK_SECONDS:
            answer, asked = question(), time.monotonic()
        return answer

    return ask


def outline(result: Array | None) -> tuple[tuple[int, ...], str] | None:
    """The shape and type of a block's result, which itself stays on the workers."""
    return None if result is None else (result.shape, result.dtype.str)
