"""The ways to get a party: over a network, or both in this process."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from . import _core
from ._errors import PeerError
from ._party import Party
from ._session import Session
from ._settings import FOREVER, Connection, Link, Settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

T = TypeVar("T")

# How long interrupted threads get to end, in seconds each.
_GRACE = 0.25


def connect(
    address: str,
    *,
    role: int,
    frac: int = 12,
    progress: bool | None = None,
    **connection: Unpack[Connection],
) -> Party:
    """Reaches a peer that listens at `HOST:PORT`. Either may start first.

    Args:
        role: 0 or 1, and the peer has the other. It has nothing to do with who listens.
        frac: the fraction bits of every shared real, from 4 to 32. The peer gives the same.
        progress: whether long work shows a bar. By default it does in a terminal or a notebook.
        key: the file of this party's key, from `keygen`.
        cert: the file of its certificate, if that is not in the key's.
        peer: the file of the peer's certificate. Of several, any one will do.
        plaintext: use no TLS. Anyone on the network can then read, alter or take the peer's place.
        link: "fast" from 1 Gbit/s, "slow" up to 100 Mbit/s, or "medium". The peer gives the same.
        threads: how many cores this party may use.
        timeout: the seconds to wait for the peer to come, and then for each message. 60 by default.

    Raises:
        InputError: if an argument or a key cannot be used.
        PeerError: if the peer does not come, is another one, or has other settings.
    """
    settings = Settings(**connection)
    line = _core.Line.connect(address, settings.compiled())
    return Party(Session(line, role, frac, progress), settings, listens=False)


def listen(
    address: str,
    *,
    role: int,
    frac: int = 12,
    progress: bool | None = None,
    ready: Callable[[str], object] | None = None,
    **connection: Unpack[Connection],
) -> Party:
    """Waits at `HOST:PORT` for a peer that calls `connect`, whose arguments and errors it has.

    `ready` is called with the address once it is bound, which tells the port that 0 has become.
    """
    settings = Settings(**connection)
    line = _core.Line.listen(address, settings.compiled())
    try:
        if ready:
            ready(line.address)
        return Party(Session(line, role, frac, progress), settings, listens=True)
    finally:
        line.close()


def run_local(
    program: Callable[[Party], T],
    *,
    frac: int = 12,
    progress: bool | None = None,
    link: Link = "medium",
    threads: int = 1,
) -> tuple[T, T]:
    """Runs `program` as both parties, on two threads, and gives the results of party 0 and party 1.

    The protocols are the real ones. An exception in either party comes out as itself.

    >>> import mpc2
    >>> def program(party):
    ...     mine = [1.5, 2.0][party.role]
    ...     a, b = (
    ...         party.input(mine if party.role == owner else None, owner=owner, shape=(), range=(0, 9))
    ...         for owner in (0, 1)
    ...     )
    ...     return (a * b).reveal(to=0)
    >>> mpc2.run_local(program)
    (array(3.), None)
    """
    settings = Settings(plaintext=True, link=link, threads=threads, timeout=FOREVER)
    lines, stop = _core.Line.pair(settings.compiled()), threading.Event()
    results: dict[int, T] = {}
    errors: list[BaseException] = []

    def play(role: int) -> None:
        party = None
        try:
            session = Session(lines[role], role, frac, False if role else progress, stop.is_set)
            party = Party(session, settings, listens=None)
            results[role] = program(party)
        except BaseException as error:  # noqa: BLE001 (the caller raises it)
            errors.append(error)
        finally:
            lines[role].close()
            if party:
                party.close()

    sides = [threading.Thread(target=play, args=[role], daemon=True) for role in (0, 1)]
    try:
        for side in sides:
            side.start()
        _join(sides, None)
    except BaseException:
        stop.set()
        _join(sides, _GRACE)
        raise
    if errors:
        # A lost connection is only the echo of the other party's error.
        raise min(errors, key=lambda error: isinstance(error, PeerError))
    return results[0], results[1]


def _join(threads: Sequence[threading.Thread], seconds: float | None) -> None:
    for thread in threads:
        if thread.is_alive():
            thread.join(seconds)
