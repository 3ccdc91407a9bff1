"""Seeded random expressions, with broadcasting and empty arrays, against NumPy."""

from __future__ import annotations

import os
import random
import warnings
from typing import Any

import numpy as np
import pytest

import mpc2
from parties import FRAC, assert_close, private, shared

SEEDS = int(os.environ.get("MPC2_SEEDS", "4"))
PROGRAMS, STEPS = 25, 7

# These keep values on a grid that shares hold exactly. So whatever is compared later is exact too.
EXACT = """
{a} + {b}; {a} - {b}; {a} * {b}; -{a}; abs({a}); {a} ** 2; {a} / 4; np.minimum({a}, {b})
np.maximum({a}, {b}); {a} < {b}; {a} >= {b}; {a} == {b}; np.logical_or({a}, {b}); np.logical_not({a})
np.where({a} > 0, {b}, {c}); np.clip({a}, -1, 0.5); np.floor({a}); {a} @ {b}; np.dot({a}, {b})
np.einsum('...i,...i', {a}, {b}); np.einsum('ij,...j->...i', {a}, {b}); np.sum({a}, {axes})
np.max({a}, {axes}); np.min({a}, {axes}); np.argmax({a}, {axis}); np.cumsum({a}, {axis}); {a}.T
{a}[{index}]; {a}[{index}, {index}]; {a}[..., {index}]; {a}.reshape(-1, {length})
np.stack([{a}, {b}], {axis}); np.concatenate([{a}, {b}], {axis}); np.any({a}, {axes})
"""

# These round, and only each other follow them.
ROUNDED = """
np.tanh({a}); np.sin({a}) * {b}; {a} / (abs({b}) + 1); np.sqrt(abs({a}) + 1); np.mean({a}, {axes})
np.var({a}, {axes}); np.exp(np.clip({a}, -4, 1)); np.log(1 + {a} * {a}); mpc2.softmax({a}, {axis})
"""


def templates(text: str) -> list[str]:
    return [each.strip() for each in text.replace("\n", ";").split(";") if each.strip()]


def leaf(rng: random.Random, lengths: list[int]) -> Any:
    shape = [rng.choice([n, n, n, 1]) for n in lengths[rng.randrange(len(lengths) + 1) :]]
    eighths = np.random.default_rng(rng.getrandbits(32)).integers(-8, 9, shape) / 4
    return np.asarray(rng.choice([eighths, eighths, eighths.astype(int), eighths > 0]))


def step(rng: random.Random, template: str, names: list[str]) -> str:
    axes = rng.choice(["None", "0", "-1", "1", "(0, -1)"])
    indices = ["0", "-1", "::-1", "1:", ":0", "::2", "None", "[0, 0, -1]", "[[1], [0]]"]
    return template.format(
        a=rng.choice([names[-1], rng.choice(names)]),
        b=rng.choice(names),
        c=rng.choice(names),
        axis=rng.choice([0, -1, 1]),
        axes=f"{axes}, keepdims={rng.random() < 0.5}",
        index=rng.choice(indices),
        length=rng.randint(1, 3),
    )


def random_program(rng: random.Random) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of all variables by NumPy, and the expressions of those that are no leaves."""
    lengths = [rng.choice([0, 1, 2, 2, 3, 3, 3, 4]) for _ in range(3)]
    values, lines = {f"v{index}": leaf(rng, lengths) for index in range(4)}, {}
    while len(lines) < STEPS:
        rounds = len(lines) >= STEPS - 2
        line = step(rng, rng.choice(templates(ROUNDED if rounds else EXACT)), list(values))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                value = np.asarray(eval(line, {"np": np, "mpc2": mpc2, **values}))
        except (TypeError, ValueError, IndexError, RuntimeWarning):
            continue
        # Of booleans NumPy makes half floats and bytes, whose errors are its own.
        wide = value.dtype.itemsize == 8 or value.dtype == bool
        small = value.size <= 200 and value.ndim <= 5 and np.all(abs(value * 1.0) <= 64)
        if wide and small and (rounds or np.all(value * 1024.0 % 1 == 0)):
            name = f"v{len(values)}"
            values[name], lines[name] = value, line
    return values, lines


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_programs_give_what_numpy_gives(seed: int) -> None:
    rng = random.Random(seed)
    programs = [random_program(rng) for _ in range(PROGRAMS)]
    assert any(not value.size for values, _ in programs for value in values.values())

    def program(party: mpc2.Party) -> None:
        rng = random.Random(seed)
        for values, lines in programs:
            names: dict[str, Any] = {"np": np, "mpc2": mpc2}
            for name, value in values.items():
                holder = rng.choice([0, 1, "shared", "shared", "public"])
                if name in lines:
                    names[name] = eval(lines[name], names)
                elif holder == "shared":
                    names[name] = shared(party, value, (-2, 2))
                elif holder == "public":
                    names[name] = party.public(value)
                else:
                    names[name] = private(party, value, holder, (-2, 2))
            for name in rng.sample(list(lines), len(lines)):
                assert_close(names[name].reveal(), values[name], f"{name} of {lines}")

    mpc2.run_local(program, frac=FRAC)
