"""What runs when, what it costs, and what is kept."""

from __future__ import annotations

import gc
import math
from typing import Any

import numpy as np
import pytest

import mpc2
from mpc2 import _node, _tensor
from parties import private, shared

VALUES = np.linspace(-4, 4, 4096)


def spent(party: mpc2.Party, tensor: mpc2.Tensor) -> int:
    before = party.traffic
    tensor.compute()
    return (party.traffic - before).bytes


def test_nothing_is_sent_before_it_is_needed_or_computed_twice() -> None:
    def program(party: mpc2.Party) -> None:
        start = party.traffic
        hidden = np.tanh(shared(party, VALUES))
        first, second = hidden.sum(), np.sin(hidden)[::2] * 3
        third = second + 1
        assert "not yet computed" in repr(first) and first.cost().bytes > 0
        assert party.traffic == start
        del hidden

        assert spent(party, first) > 100_000
        # The tanh had no name by then, and was kept for the sine.
        assert second.cost().bytes > 100_000 and spent(party, third) > 100_000
        assert spent(party, first) == spent(party, second) == 0
        assert second.cost() == mpc2.Cost(0, 0)
        assert repr(second).startswith("<mpc2.Tensor (2048,) float64, shared, within -2.5")
        np.testing.assert_allclose(third.reveal(), np.sin(np.tanh(VALUES))[::2] * 3 + 1, atol=3e-3)

    mpc2.run_local(program)


def test_a_tensor_that_only_a_waiting_one_needs_is_kept() -> None:
    def program(party: mpc2.Party) -> None:
        hidden = np.tanh(shared(party, VALUES))
        first, second = hidden.sum(), -hidden
        del hidden
        first.compute()
        assert spent(party, second) < 1000

    mpc2.run_local(program)


def test_the_parties_may_hold_different_variables() -> None:
    def program(party: mpc2.Party) -> Any:
        square = shared(party, [1.0, -2.0]) ** 2
        result = square + 1
        if party.role == 1:
            del square
        return result.reveal(to=1)

    nothing, result = mpc2.run_local(program)
    assert nothing is None and result.tolist() == [2, 5]


def test_a_tensor_with_a_name_that_no_ring_holds_is_not_kept() -> None:
    def program(party: mpc2.Party) -> Any:
        power = np.exp(shared(party, [0.0, 100.0], (-100, 100)))
        sigmoid = power / (1 + power)
        assert spent(party, sigmoid.sum()) > 0 and spent(party, sigmoid) == 0
        return sigmoid.reveal()

    np.testing.assert_allclose(mpc2.run_local(program)[0], [0.5, 1], atol=1e-3)


def test_a_masked_tensor_with_a_name_serves_again() -> None:
    def program(party: mpc2.Party) -> None:
        masked = np.where(private(party, [True, False, True]), shared(party, [1.0, 4, 1]), -np.inf)
        for scale in (1, 2):
            np.testing.assert_allclose(mpc2.softmax(masked * scale).reveal(), [0.5, 0, 0.5], 1e-3)
        logs = mpc2.log_softmax(masked)
        logs[0].compute()
        np.testing.assert_allclose(mpc2.softmax(logs / 8).reveal(), [0.5, 0, 0.5], 1e-3)

    mpc2.run_local(program)


@pytest.mark.parametrize("function", [mpc2.gelu, lambda x: mpc2.smooth(math.cos, x) * x])
def test_the_cost_is_what_the_run_takes(function: Any) -> None:
    def program(party: mpc2.Party) -> None:
        result = function(shared(party, np.tile(VALUES, 2)).compute())
        estimate = result.cost().bytes if party.role == 0 else None
        real = spent(party, result)
        assert estimate is None or estimate == pytest.approx(real, rel=0.05)

    mpc2.run_local(program)


def nodes_of(party: mpc2.Party) -> int:
    nodes = (each for each in gc.get_objects() if type(each) is _node.Node)
    return sum(getattr(node, "session", None) is party._session for node in nodes)


@pytest.mark.parametrize("explicit", [True, False])
def test_a_loop_keeps_nothing_of_its_earlier_steps(
    explicit: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_tensor, "LONGEST_CHAIN", 20)

    def program(party: mpc2.Party) -> None:
        target, weights, counts = shared(party, [1.0, -3.0]), party.public(np.zeros(2)), []
        rate = party.public(0.5)
        for step in range(60):
            rate *= 0.999
            weights -= (weights - target) * rate
            weights = weights.clip(-4, 4)
            if explicit:
                weights.compute()
            # Looking at all objects keeps them alive, so only one party looks.
            if step % 20 == 19 and party.role == 0:
                counts.append(nodes_of(party))
        assert party.role == 1 or max(counts) <= (3 if explicit else 40)
        np.testing.assert_allclose(weights.reveal(), [1, -3], atol=1e-3)

    mpc2.run_local(program)


def test_a_chain_of_10_000_operations_needs_no_recursion() -> None:
    def program(party: mpc2.Party) -> Any:
        x = dropped = shared(party, [1, 2])
        for _ in range(10_000):
            x, dropped = x + 1, -dropped
        del dropped
        return x.reveal()

    assert mpc2.run_local(program)[0].tolist() == [10_001, 10_002]


def test_an_input_is_copied() -> None:
    def program(party: mpc2.Party) -> Any:
        values, factor = np.ones(2), np.ones(2)
        x = private(party, values) * factor
        values[:] = factor[:] = 2
        return x.reveal()

    assert mpc2.run_local(program)[1].tolist() == [1, 1]
