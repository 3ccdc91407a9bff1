"""Turning nodes into a plan, and running or rehearsing it.

Each run builds a graph of just the nodes that wait. Besides its target, it keeps the shares of
whatever the programs could still ask for, so nothing is computed twice.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from . import _core
from ._errors import InputError, RangeError
from ._node import MOVES, SHARED, Node
from ._session import Cost, Session


def compute(session: Session, target: Node) -> _core.Shared:
    """The shares of a node. What can fail on one side alone closes the party, which would otherwise
    be out of step with its peer."""
    if target.operation == "shared":
        shares: _core.Shared = target.payload
        return shares
    order = _operands_first(target)
    try:
        with session.progress.showing():
            outputs, plan, inputs = _plan(order, _worth_keeping(order, session), session.frac)
            try:
                results, _ = session.core.run(plan, inputs, False)
            except InputError as error:
                if not isinstance(error, RangeError):
                    session.close()
                raise
    except KeyboardInterrupt:
        session.close()
        raise
    for node, shares in zip(outputs, results, strict=True):
        # What one party knows stays in the clear, where products cost less.
        if node.holder == SHARED:
            node.settle(shares)
    return results[0]


def cost(session: Session, target: Node) -> Cost:
    """What `compute` would take, if the peer holds the same tensors."""
    if target.operation == "shared":
        return Cost()
    order = _operands_first(target)
    _, plan, inputs = _plan(order, _worth_keeping(order, None), session.frac)
    with session.progress.showing():
        return Cost(*session.core.run(plan, inputs, True)[1])


def _worth_keeping(order: list[Node], session: Session | None) -> list[Node]:
    """The nodes before the last that something outside the run holds, at the session's peer too."""
    inner = [node for node in order if node.holder == SHARED and node.operation != "shared"]
    if len(inner) <= 1:
        return []
    uses = Counter(operand for node in inner for operand in node.operands)
    held = np.array([node.holds > uses[node] for node in inner])
    if session:
        # The parties' variables may differ, and their plans must not.
        theirs = session.core.swap(f"keep nodes={len(inner)}", np.packbits(held).tobytes())
        held &= np.unpackbits(np.frombuffer(theirs, np.uint8), count=len(inner)).astype(bool)
    kept = {node for node, is_held in zip(inner, held, strict=True) if is_held}
    for node in reversed(inner):
        if node.masks and node in kept:
            kept.remove(node)
            kept.update(node.operands)
    return [node for node in inner[:-1] if node in kept]


def _plan(
    order: list[Node], kept: list[Node], frac: int
) -> tuple[list[Node], _core.Plan, dict[str, _core.Array]]:
    """The outputs, which are the last node and if possible those to keep, their plan, and inputs."""
    graph, numbers, inputs = _build(order)
    outputs = [order[-1], *kept]
    try:
        return outputs, graph.plan([numbers[node] for node in outputs], frac), inputs
    except RangeError:
        if not kept:
            raise
    # The planner may do without a tensor that no ring holds, above all the exponential in a sigmoid.
    powers: set[Node] = set()
    for node in order:
        passes = node.operation in MOVES or node.operation in ("add", "sum")
        if node.operation == "exp" or (passes and not powers.isdisjoint(node.operands)):
            powers.add(node)
    others = [node for node in kept if node not in powers]
    return _plan(order, others if len(others) < len(kept) else [], frac)


def public_value(target: Node) -> _core.Array:
    """The values of a node that depends on constants alone."""
    graph, numbers, _ = _build(_operands_first(target))
    value = graph.value(numbers[target])
    assert value is not None
    return value


def _operands_first(target: Node) -> list[Node]:
    """All that `target` needs, in an order that follows from the structure alone."""
    order, seen = [], set()
    stack = [(target, False)]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(node.operands))
    return order


def _build(order: list[Node]) -> tuple[_core.Graph, dict[Node, int], dict[str, _core.Array]]:
    """The graph of these nodes, the number of each in it, and this party's inputs."""
    graph = _core.Graph()
    numbers: dict[Node, int] = {}
    inputs: dict[str, _core.Array] = {}
    for node in order:
        if node.operation == "shared":
            number = graph.shared(f"tensor {len(numbers)}", node.payload)
        elif node.operation == "smooth":
            number = graph.smooth(node.payload, numbers[node.operands[0]])
        elif node.operation == "constant":
            number = graph.constant(node.payload)
        elif node.operation == "input":
            name, values, owner, kind, limits = node.payload
            number = graph.input(name, owner, node.shape, kind, limits)
            if values is not None:
                inputs[name] = values
        else:
            operands = [numbers[operand] for operand in node.operands]
            number = graph.operate(node.operation, operands, *node.payload)
        numbers[node] = number
    return graph, numbers, inputs
