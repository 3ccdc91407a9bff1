"""The record of what is yet to be computed.

A node counts what holds it: tensors, and the nodes that take it as an operand. Once it has its
shares it lets go of its operands, so that a loop keeps nothing of its earlier steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._arrays import Shape
from ._errors import InputError
from ._session import Session

# Who knows a node's values: a bit for each party whose secrets they depend on.
PUBLIC, SHARED = 0, 3

MOVES = frozenset(["reshape", "transpose", "broadcast", "slice", "concat", "gather"])

# The operations through which a mask reaches a softmax.
_CARRY_MASKS = MOVES.union(
    ["add", "subtract", "multiply", "divide", "negate", "select", "log_softmax", "logsumexp"]
)


class Node:
    __slots__ = (
        *("operation", "operands", "payload", "shape", "session"),
        *("holder", "masks", "depth", "holds"),
    )

    def __init__(
        self,
        operation: str,
        operands: Sequence[Node],
        payload: Any,
        shape: Shape,
        session: Session | None = None,
        holder: int = PUBLIC,
    ) -> None:
        self.operands: tuple[Node, ...] = ()
        for operand in operands:
            if session and operand.session and operand.session is not session:
                raise InputError("the operands belong to different parties or connections")
            session = session or operand.session
            holder |= operand.holder
        self.operation = operation
        # The values of a leaf, or the parameters of an operation.
        self.payload = payload
        self.shape = shape
        self.session: Session | None = session
        self.holder: int = holder
        # Whether it may stand for -inf somewhere, which no shares can.
        self.masks: bool = operation in _CARRY_MASKS and any(x.masks for x in operands)
        # The longest chain of operations on shares that waited when it was made.
        self.depth: int = max((x.depth for x in operands), default=0) + (holder == SHARED)
        self.holds = 0
        self.operands = tuple(operands)
        for operand in operands:
            operand.holds += 1

    def settle(self, shares: object) -> None:
        """Turns the node into a leaf."""
        self._release()
        self.operation, self.payload, self.masks, self.depth = "shared", shares, False, 0

    def _release(self) -> None:
        for operand in self.operands:
            operand.holds -= 1
        self.operands = ()

    __del__ = _release
