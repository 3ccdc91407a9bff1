"""Two local clusters of different sizes, on loopback."""

from __future__ import annotations

import os
import signal
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import distributed
import numpy as np
import pytest

import mpc2
import mpc2.dask
from parties import PATIENCE, over_loopback

ROWS = np.arange(48).reshape(24, 2) / 16
LOCAL: Any = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
LOCAL |= {"n_workers": 1, "set_as_default": False, "scheduler_port": 0}
Clients = list[distributed.Client]


@pytest.fixture(scope="module")
def clients() -> Iterator[Clients]:
    """One worker with three threads in this process, and one with one in a process of its own."""
    with (
        # Dask gives up on a killed worker that is slow to come back.
        dask.config.set({"distributed.deploy.lost-worker-timeout": PATIENCE}),
        distributed.Client(processes=False, threads_per_worker=3, **LOCAL) as large,
        distributed.Client(processes=True, threads_per_worker=1, **LOCAL) as small,
    ):
        yield [large, small]


def products(party: mpc2.Party, block: Any) -> Any:
    a, b = (
        party.input(
            block if party.role == owner else None, owner=owner, shape=block.shape, range=(0, 3)
        )
        for owner in (0, 1)
    )
    return (a * b).sum(1).reveal(to=1)


def both(clients: Clients, program: Any, arrays: list[Any], *settings: Any, **options: Any) -> Any:
    def side(party: mpc2.Party) -> Any:
        client = clients[party.role]
        result = mpc2.dask.map_blocks(party, program, arrays[party.role], client=client, **options)
        return None if result is None else client.compute(result).result()

    return over_loopback(side, side, *settings)


@pytest.mark.parametrize("order", [1, -1])
def test_blocks_pair_up_whichever_cluster_listens(
    clients: Clients, order: int, tmp_path: Path
) -> None:
    keys = [mpc2.keygen(tmp_path / name) for name in "ab"]
    settings = [{"key": keys[role][0], "peer": keys[1 - role][1]} for role in (0, 1)]
    arrays = [da.from_array(ROWS, chunks=(5, 1)), da.from_array(ROWS, chunks=7)[::-1]]
    zero, one = both(clients[::order], products, arrays, settings)
    assert zero.result() is None
    np.testing.assert_array_equal(one.result(), (ROWS * ROWS[::-1]).sum(1))


def test_a_side_without_rows_gets_their_number(clients: Clients) -> None:
    arrays = [None, da.from_array(ROWS, chunks=10)]
    zero, one = both(clients, lambda party, block: [block.shape], arrays)
    assert zero.result().tolist() == [[10, 0], [10, 0], [4, 0]]
    assert one.result().tolist() == [[10, 2], [10, 2], [4, 2]]


@pytest.mark.parametrize("order", [1, -1])
def test_both_sides_repeat_the_blocks_of_a_killed_worker(
    clients: Clients, order: int, tmp_path: Path
) -> None:
    tester, victim = os.getpid(), tmp_path / "killed"

    def program(party: mpc2.Party, block: Any) -> Any:
        # The results of the earlier blocks go with it.
        if os.getpid() != tester and block[0, 0] == ROWS[16, 0] and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return products(party, block)

    _, one = both(clients[::order], program, [da.from_array(ROWS, chunks=8)] * 2)
    np.testing.assert_array_equal(one.result(), (ROWS**2).sum(1))
    assert victim.exists()


def test_a_block_that_always_fails_is_named_and_its_cause_stays_at_home(clients: Clients) -> None:
    def program(party: mpc2.Party, block: Any) -> Any:
        if party.role == 0 and block[0, 0] == ROWS[8, 0]:
            raise KeyError("confidential")
        return products(party, block)

    zero, one = both(clients, program, [da.from_array(ROWS, chunks=8)] * 2, retries=1)
    with pytest.raises(mpc2.BlockError, match="block 1 failed in attempt 2.*confidential"):
        zero.result()
    with pytest.raises(mpc2.BlockError, match="block 1 failed in attempt 2") as caught:
        one.result()
    assert "confidential" not in str(caught.value)


def test_tasks_take_turns_at_one_port(clients: Clients) -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    arrays = [da.from_array(ROWS, chunks=4)] * 2
    with distributed.Client(processes=False, threads_per_worker=3, **LOCAL) as other:
        _, one = both([clients[0], other], products, arrays, ports=[port], retries=0)
    np.testing.assert_array_equal(one.result(), (ROWS**2).sum(1))


def test_a_block_cannot_be_left_out_of_the_result(clients: Clients) -> None:
    arrays = [da.from_array(ROWS, chunks=10)] * 2
    for side in both(clients, lambda _, block: block if len(block) == 10 else None, arrays):
        with pytest.raises(mpc2.BlockError, match="block 2 gave None"):
            side.result()


def test_parties_with_no_keys_and_no_network_are_refused(clients: Clients) -> None:
    with pytest.raises(mpc2.InputError, match="listen"):
        mpc2.run_local(lambda x: mpc2.dask.map_blocks(x, products, da.ones(3), client=clients[0]))


def test_different_numbers_of_rows_are_refused(clients: Clients) -> None:
    for side in both(clients, products, [da.ones(3), da.ones(4)]):
        with pytest.raises(mpc2.InputError, match="3 rows, and its peer 4"):
            side.result()
