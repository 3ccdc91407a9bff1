"""How a function comes to stand in for one of NumPy's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from .._tensor import FUNCTIONS

Function = TypeVar("Function", bound=Callable[..., Any])


def implements(*originals: Callable[..., Any]) -> Callable[[Function], Function]:
    """The stand-in's parameters have NumPy's names and places. Any that it lacks is refused."""

    def register(function: Function) -> Function:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register
