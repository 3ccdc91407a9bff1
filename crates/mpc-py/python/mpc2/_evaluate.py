"""Turning nodes into a plan, and running or rehearsing it.

Each run builds a graph of just the nodes that wait. Besides its targets, it keeps the shares of
whatever the programs could still ask for, so nothing is computed twice.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from . import _core
from ._errors import RangeError
from ._node import SHARED, Node
from ._session import Cost, Session

# How many points give the size of a smooth function's values, and the bits that are added to it.
_PROBES = 257
_SPARE_BITS = 4


class Evaluation:
    """One call's runs. A rehearsal has no traffic, changes no node, and adds up the cost."""

    def __init__(self, session: Session, rehearse: bool = False) -> None:
        self._session = session
        self._rehearse = rehearse
        self._rehearsed: dict[Node, _core.Shared] = {}
        self.cost = Cost()

    def shares(self, targets: Sequence[Node]) -> list[_core.Shared]:
        # A table is no part of a graph, so its operand comes first, in a run of its own.
        tables = [node for node in self._waiting(targets) if node.operation == "smooth"]
        with self._session.progress.showing():
            for node in tables:
                if self._at_hand(node) is None:
                    self._keep(node, self._smooth(node.payload, *self._run(node.operands)))
            return self._run(targets)

    def _at_hand(self, node: Node) -> _core.Shared | None:
        return node.payload if node.operation == "shared" else self._rehearsed.get(node)

    def _keep(self, node: Node, shares: _core.Shared) -> None:
        if self._rehearse:
            self._rehearsed[node] = shares
        else:
            node.settle(shares)

    def _waiting(self, targets: Sequence[Node]) -> list[Node]:
        return _operands_first(targets, lambda node: node in self._rehearsed)

    def _run(self, targets: Sequence[Node]) -> list[_core.Shared]:
        found = {node: shares for node in targets if (shares := self._at_hand(node))}
        if wanted := [node for node in dict.fromkeys(targets) if node not in found]:
            order = self._waiting(wanted)
            outputs = wanted + self._worth_keeping(order, wanted)
            graph, numbers, inputs = _build(order, self._at_hand)
            plan = graph.plan([numbers[node] for node in outputs], self._session.frac)
            results, cost = self._session.core.run(plan, inputs, self._rehearse)
            self.cost += Cost(*cost)
            for node, shares in zip(outputs, results, strict=True):
                found[node] = shares
                # What one party knows stays in the clear, where products cost less.
                if node.holder == SHARED:
                    self._keep(node, shares)
        return [found[node] for node in targets]

    def _worth_keeping(self, order: list[Node], wanted: list[Node]) -> list[Node]:
        """The other nodes of a run that something outside it holds, at both parties."""
        inner = [node for node in order if node.holder == SHARED and not self._at_hand(node)]
        if len(inner) <= len(wanted):
            return []
        uses = Counter(operand for node in inner for operand in node.operands)
        held = np.array([node.holds > uses[node] for node in inner])
        if not self._rehearse:
            # The parties' variables may differ, and their plans must not.
            theirs = np.frombuffer(self._session.swap(np.packbits(held).tobytes()), np.uint8)
            held &= np.unpackbits(theirs, count=len(inner)).astype(bool)
        kept = {node for node, is_held in zip(inner, held, strict=True) if is_held}
        for node in reversed(inner):
            if node.masks and node in kept:
                kept.remove(node)
                kept.update(node.operands)
        kept.difference_update(wanted)
        return [node for node in inner if node in kept]

    def _smooth(self, function: Callable[[float], float], x: _core.Shared) -> _core.Shared:
        low, high = x.range
        values = [float(function(point)) for point in np.linspace(low, high, _PROBES).tolist()]
        if not all(map(math.isfinite, values)):
            raise RangeError(f"smooth: the function is not finite on all of {low}..{high}")
        frac, peak = self._session.frac, max(1.0, -low, high, *map(abs, values))
        bits = min(frac + math.ceil(math.log2(peak)) + _SPARE_BITS, 64)
        table = _core.Smooth(function, x.range, bits, frac)
        shares, cost = self._session.core.smooth(table, x, self._rehearse)
        self.cost += Cost(*cost)
        return shares


def public_value(target: Node) -> _core.Array:
    """The values of a node that depends on constants alone."""
    graph, numbers, _ = _build(_operands_first([target], lambda _: False), lambda _: None)
    value = graph.value(numbers[target])
    assert value is not None
    return value


def _operands_first(targets: Sequence[Node], is_leaf: Callable[[Node], bool]) -> list[Node]:
    """All that `targets` need, in an order that follows from the structure alone."""
    order, seen = [], set()
    stack = [(node, False) for node in reversed(targets)]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if not is_leaf(node):
                stack.extend((operand, False) for operand in reversed(node.operands))
    return order


def _build(
    order: list[Node], at_hand: Callable[[Node], _core.Shared | None]
) -> tuple[_core.Graph, dict[Node, int], dict[str, _core.Array]]:
    """The graph of these nodes, the number of each in it, and this party's inputs."""
    graph = _core.Graph()
    numbers: dict[Node, int] = {}
    inputs: dict[str, _core.Array] = {}
    for node in order:
        if shares := at_hand(node):
            number = graph.shared(f"tensor {len(numbers)}", shares)
        elif node.operation == "constant":
            number = graph.constant(node.payload)
        elif node.operation == "input":
            values, owner, kind, limits = node.payload
            name = f"tensor {len(numbers)} of party {owner}"
            number = graph.input(name, owner, node.shape, kind, limits)
            if values is not None:
                inputs[name] = values
        else:
            operands = [numbers[operand] for operand in node.operands]
            number = graph.operate(node.operation, operands, *node.payload)
        numbers[node] = number
    return graph, numbers, inputs
