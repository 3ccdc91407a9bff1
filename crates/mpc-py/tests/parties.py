"""What the tests have in common: shared tensors, and two parties on loopback."""

from __future__ import annotations

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

import mpc2

FRAC = 20
LOOPBACK = "127.0.0.1:0"

# No test waits longer for anything, so that a fault does not hang the suite.
PATIENCE = 120


def private(party: mpc2.Party, values: Any, owner: int = 0, limits: Any = (-4, 4)) -> mpc2.Tensor:
    values = np.asarray(values)
    return party.input(
        values if party.role == owner else None,
        owner=owner,
        shape=values.shape,
        range=None if values.dtype == bool else limits,
        dtype=values.dtype,
    )


def shared(party: mpc2.Party, values: Any, limits: Any = (-4, 4)) -> mpc2.Tensor:
    """A tensor that neither party can compute alone: party 1 picks it from party 0's inputs."""
    values = np.asarray(values)
    decoy = private(party, np.flip(values), 0, limits)
    return np.where(private(party, True, 1), private(party, values, 0, limits), decoy)


def agrees(expression: Callable[..., Any], *arrays: Any, limits: Any = (-4, 4)) -> None:
    """Asserts that an expression gives on shares what NumPy gives in the clear."""

    def program(party: mpc2.Party) -> Any:
        result = expression(*(shared(party, array, limits) for array in arrays))
        return result.reveal()

    expected = np.asarray(expression(*(np.array(array) for array in arrays)))
    for found in mpc2.run_local(program, frac=FRAC):
        assert_close(found, expected)


def assert_close(found: Any, expected: Any, note: str = "") -> None:
    assert (found.shape, found.dtype.kind) == (expected.shape, expected.dtype.kind), note
    exact = expected.dtype.kind != "f"
    tolerance = 0 if exact else 2e-4
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance, err_msg=note)


def over_loopback(
    listener: Callable[[mpc2.Party], Any],
    connector: Callable[[mpc2.Party], Any],
    settings: tuple[dict[str, Any], dict[str, Any]] = ({"plaintext": True}, {"plaintext": True}),
) -> tuple[Future[Any], Future[Any]]:
    """The outcomes of party 0, which listens, and of party 1."""
    addresses: queue.Queue[str] = queue.Queue()

    first, second = ({"timeout": PATIENCE} | each for each in settings)

    def listen() -> Any:
        with mpc2.listen(LOOPBACK, role=0, ready=addresses.put, **first) as party:
            return listener(party)

    def connect() -> Any:
        with mpc2.connect(addresses.get(timeout=PATIENCE), role=1, **second) as party:
            return connector(party)

    with ThreadPoolExecutor(2) as pool:
        return pool.submit(listen), pool.submit(connect)
