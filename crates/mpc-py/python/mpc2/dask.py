"""Row blocks of Dask arrays, on two clusters. It needs `pip install mpc2[dask]`.

Each organisation runs its own cluster, and the two never meet. The two scripts hold a `Party`, over
which they tell each other, in rounds, where a block's task listens and which have ended or failed.

A task that connects is submitted only when its peer listens already, and so holds a thread. It
waits for nothing but its own cluster, and the listener for nothing but it. So no order and no size
of cluster can deadlock.
"""

from __future__ import annotations

import json
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import dask.array as da
import distributed
import numpy as np
from dask.delayed import delayed

from ._blocks import Job, Program, outline
from ._errors import BlockError, InputError, PeerError
from ._party import Party

__all__ = ["map_blocks"]

# The seconds between two rounds in which nothing happened.
_PAUSE = 0.05


def map_blocks(
    party: Party,
    program: Program,
    array: da.Array | None,
    *,
    client: distributed.Client | None = None,
    retries: int = 2,
    host: str | None = None,
    ports: Sequence[int] = (0,),
) -> da.Array | None:
    """Runs `program(party, block)` on each block of rows, against the same rows of the peer's.

    Both sides call it, and it returns when all blocks are done. Each block has a new `Party` on a
    worker, with the role and the settings of `party`, whose key files the workers must have at the
    same paths. The workers of the side that called `listen` listen, and the others connect.

    Args:
        program: gives an array, or `None` on a side that learns nothing.
        array: this side's rows. A side that has none passes `None`, and gets blocks with no
            columns. Where the two are cut differently, the listener's cuts hold.
        client: of this side's cluster. By default it is Dask's current one.
        retries: how often both sides run a failed block again.
        host: the address at which each worker listens and is reached. By default, its own for Dask.
        ports: those that a worker may listen at. By default, any.

    Returns:
        The results end to end along their first axis, held by the workers, or `None`. A block that
        is lost with a worker afterwards cannot be made again alone, and raises `BlockError`.

    Raises:
        BlockError: on both sides, if a block fails too often. Its cause is this side's exception.
        InputError: if the sides differ in their number of rows.
        PeerError: if the peer's script fails.
    """
    if retries < 0 or not ports:
        raise InputError("retries cannot be negative, nor ports empty")
    if party._listens is None:
        raise InputError("the workers need the keys of a party from `listen` or `connect`")
    client = client or distributed.get_client()
    cuts = None if array is None else _cuts(array)
    ours: dict[str, Any] = {"token": secrets.token_hex(8), "cuts": cuts, "retries": retries}
    theirs = _exchange(party, ours)
    first, second = (ours, theirs) if party._listens else (theirs, ours)
    blocks = _blocks(array, first["cuts"], second["cuts"])

    name = f"{first['token']}{second['token']}"
    job = Job(name, program, party.role, party.frac, party._settings, host, ports)
    pairing = _Pairing(party, client, job, blocks, min(retries, theirs["retries"]))
    try:
        with party._session.progress.showing():
            return _joined(pairing.run())
    except BaseException as error:
        for index in pairing.attempts:
            pairing.abandon(index)
        if not isinstance(error, BlockError):
            party.close()
        raise
    finally:
        pairing.addresses.close()


@dataclass
class _Attempt:
    number: int = 0
    # The task and that of its outline, once they are submitted.
    tasks: list[distributed.Future[Any]] = field(default_factory=list)
    done_here: bool = False
    done_there: bool = False

    def state(self) -> str:
        states = {task.status for task in self.tasks}
        if states == {"finished"}:
            return "done"
        return "failed" if self.done_here or states - {"pending", "finished"} else "pending"


class _Pairing:
    """Both sides change their attempts by what a round has told, so they always agree on them."""

    def __init__(
        self, party: Party, client: distributed.Client, job: Job, blocks: list[Any], retries: int
    ) -> None:
        self._party, self._client, self._blocks, self._retries = party, client, blocks, retries
        self._job, self.addresses = job, job.addresses(client)
        self.attempts = {index: _Attempt() for index in range(len(blocks))}

    def run(self) -> list[_Attempt]:
        attempts, idle_since = self.attempts, time.monotonic()
        while True:
            ours = self._news()
            theirs = _exchange(self._party, ours)
            self._hear(ours, theirs)
            left = [index for index, x in attempts.items() if not (x.done_here and x.done_there)]
            if not left:
                return list(attempts.values())
            self._party._session.progress.update(1 - len(left) / len(attempts))

            threads = min(ours["threads"], theirs["threads"])
            if threads:
                idle_since = time.monotonic()
            elif time.monotonic() - idle_since > self._job.settings.timeout:
                raise PeerError(f"block {left[0]} cannot run, since a cluster has no workers")
            if self._party._listens:
                # More would only wait, and might time out.
                room = threads - sum(bool(attempts[index].tasks) for index in left)
                for index in [index for index in left if not attempts[index].tasks][: max(room, 0)]:
                    self._submit(index, None)
            if not any(news[key] for news in (ours, theirs) for key in ("done", "listening")):
                time.sleep(_PAUSE)

    def abandon(self, index: int) -> None:
        """Dask cannot stop a task that runs, and one that waits for its peer would hold a thread."""
        if (attempt := self.attempts[index]).tasks:
            self._job.event(self._client, "abandoned", index, attempt.number).set()
            self._client.cancel(attempt.tasks)

    def _news(self) -> dict[str, Any]:
        """All that the peer is told: no value, and no text of an exception."""
        states = {index: x.state() for index, x in self.attempts.items() if x.tasks}
        fresh = [index for index in states if not self.attempts[index].done_here]
        return {
            "threads": sum(self._client.nthreads().values()),
            "listening": self.addresses.get(batch=True),
            "done": [index for index in fresh if states[index] == "done"],
            "failed": [index for index, state in states.items() if state == "failed"],
        }

    def _hear(self, ours: dict[str, Any], theirs: dict[str, Any]) -> None:
        try:
            for index in ours["done"]:
                self.attempts[index].done_here = True
            for index in theirs["done"]:
                self.attempts[index].done_there = True
            for index, number, address in [] if self._party._listens else theirs["listening"]:
                if self.attempts[index].number == number and not self.attempts[index].tasks:
                    self._submit(index, str(address))
            failed = {index: self.attempts[index] for index in ours["failed"] + theirs["failed"]}
        except (KeyError, TypeError, ValueError):
            raise PeerError("the peer's news of its blocks cannot be read") from None
        for index, attempt in sorted(failed.items()):
            if attempt.number >= self._retries:
                self._give_up(index, attempt)
            self.abandon(index)
            self.attempts[index] = _Attempt(attempt.number + 1)

    def _submit(self, index: int, address: str | None) -> None:
        attempt = self.attempts[index]
        key = f"mpc2-block-{self._job.name}-{index}-{attempt.number}"
        call = delayed(self._job.attempt, name="mpc2-block", traverse=False)
        task = call(self._blocks[index], index, attempt.number, address, dask_key_name=key)
        attempt.tasks = self._client.compute([task, delayed(outline)(task)])

    def _give_up(self, index: int, attempt: _Attempt) -> None:
        # This side's task may have the cause, and be slower to report it than the peer's echo.
        try:
            cause = attempt.tasks[0].exception(timeout=1) if attempt.tasks else None
        except (distributed.TimeoutError, distributed.CancelledError):
            cause = None
        reason = repr(cause) if cause else "the peer's task failed"
        raise BlockError(
            f"block {index} failed in attempt {attempt.number + 1}: {reason}"
        ) from cause


def _exchange(party: Party, ours: dict[str, Any]) -> dict[str, Any]:
    message = party._session.exchange(json.dumps(ours).encode())
    try:
        theirs = json.loads(message)
    except (ValueError, RecursionError):
        theirs = None
    alike = isinstance(theirs, dict) and theirs.keys() == ours.keys()
    if alike and all(_FIELDS[key](value) for key, value in theirs.items()):
        return dict(theirs)
    party.close()
    raise PeerError("the peer does not run the same call of mpc2.dask.map_blocks")


def _is_count(value: object) -> bool:
    return isinstance(value, int) and 0 <= value < 1 << 48


def _are_counts(values: object) -> bool:
    return isinstance(values, list) and all(map(_is_count, values))


# What each field of the peer's messages must be.
_FIELDS: dict[str, Callable[[Any], bool]] = {
    "token": lambda token: isinstance(token, str) and token.isalnum(),
    "cuts": lambda cuts: cuts is None or _are_counts(cuts),
    "retries": _is_count,
    "threads": _is_count,
    "listening": lambda tasks: isinstance(tasks, list),
    "done": _are_counts,
    "failed": _are_counts,
}


def _cuts(array: da.Array) -> list[int]:
    if not isinstance(array, da.Array) or not array.ndim or np.isnan(array.shape).any():
        raise InputError("the rows must be a Dask array whose shape is known")
    return [int(rows) for rows in array.chunks[0]]


def _blocks(array: da.Array | None, first: list[int] | None, second: list[int] | None) -> list[Any]:
    if first and second and sum(first) != sum(second):
        raise InputError(f"the listener has {sum(first)} rows, and its peer {sum(second)}")
    cuts = first or second
    if not cuts:
        raise InputError("one side at least must have an array")
    if array is None:
        return [np.empty((rows, 0)) for rows in cuts]
    whole_rows = array.rechunk((tuple(cuts), *[-1] * (array.ndim - 1)))
    return list(whole_rows.to_delayed().flat)


def _joined(attempts: list[_Attempt]) -> da.Array | None:
    outlines = [attempt.tasks[1].result() for attempt in attempts]
    if not any(outlines):
        return None
    if None in outlines:
        raise BlockError(f"block {outlines.index(None)} gave None, and others an array")
    results = (delayed(attempt.tasks[0]) for attempt in attempts)
    parts = [da.from_delayed(x, *found) for x, found in zip(results, outlines, strict=True)]
    joined: da.Array = da.concatenate(parts)
    return joined
