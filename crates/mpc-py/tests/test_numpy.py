"""Each supported function of NumPy's against NumPy itself, and the manual's table of them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import scipy.special

import mpc2
from mpc2 import _core, _tensor
from parties import FRAC, agrees, assert_close, private, shared

RNG = np.random.default_rng(16)

# On a grid that shares hold exactly, so that comparisons and roundings have one right answer.
OPERANDS = {
    "x": (RNG.integers(-32, 33, (3, 4)) / 8, (-4, 4)),
    "y": (RNG.integers(-32, 33, 4) / 8, (-4, 4)),
    "z": (RNG.integers(-16, 17, (2, 4, 3)) / 8, (-2, 2)),
    "p": (RNG.integers(4, 33, (3, 4)) / 8, (0.5, 4)),
    "u": (RNG.integers(-7, 8, 5) / 8, (-0.875, 0.875)),
    "h": (np.arange(-7, 8) / 2, (-4, 4)),
    "n": (RNG.integers(-9, 10, (3, 4)), (-9, 9)),
    "i": (np.array([2, 0, 1, 2]), (0, 2)),
    "b": (RNG.random((3, 4)) < 0.5, None),
    "c": (RNG.random(4) < 0.5, None),
}

EXPRESSIONS = """
x + y; 2 - x; x * y; x / p; 3 / p; x / 3; -x; +x; abs(x); np.fabs(y); n + 1; n * n; n / 2; n * 0.5
x ** 2; x ** 3; x ** 0; p ** -2; p ** 0.5; p ** 1.7; 2 ** x; p ** (y / 4); n ** 2; 2 ** i
x ** np.array([0, 1, 2, 3]); np.float_power(n, 2); np.square(x); np.reciprocal(p)
n // 3; n % 3; n // -4; n % -4; x // 0.75; x % p; n // (i + 1); i % 2 == 0
np.floor(h); np.ceil(h); np.trunc(h); np.rint(h); np.round(x, 0); np.around(n, -1); np.sign(x)
x.astype(int); x.astype(bool); np.astype(b, float); n.astype(float)
np.exp(x); np.exp2(x); np.expm1(x); np.log(p); np.log2(p); np.log10(p); np.log1p(p); np.sqrt(p)
np.sin(x); np.cos(x); np.tan(u); np.arcsin(u); np.arccos(u); np.arctan(x)
np.sinh(x); np.cosh(x); np.tanh(x); np.logaddexp(x, y); np.hypot(x, p)
special.expit(x); special.erf(x); 1 / (1 + np.exp(-x))
x < y; x <= 0.5; 1 > x; x >= y; n == 3; x != x[0]; b == c; b < c
b & c; b | c; b ^ c; ~b; b + c; b * c; b * x; b + 1; True & b
np.logical_and(x, n); np.logical_or(b, n); np.logical_xor(b, c); np.logical_not(n)
np.minimum(x, y); np.maximum(x, 0); np.fmin(n, 2); np.fmax(b, c); np.minimum(b, c)
np.where(b, x, y); np.where(x > 0, 1, -1); np.where(np.eye(3, 4) > 0, x, 0); np.where(n, b, c)
np.clip(x, -1, 2); x.clip(max=1); x.clip(0); np.clip(x, y, 3); np.clip(n, 2, -2); np.clip(n, 0.5, 3)
x @ y; y @ z; x @ z; y @ y; np.ones((2, 3)) @ x; x @ np.arange(4); n @ n.T; b @ c
np.dot(x, z); x.dot(y); np.dot(2, y); np.inner(x, y); np.outer(y, u); np.tensordot(z, x.T)
np.tensordot(z, x, ([1, 2], [1, 0])); np.einsum('ij,kjl->ikl', x, z); np.einsum('ij,j', x, y)
np.einsum('...ij,...j->...i', z.mT, y); np.einsum('ij,ij->i', x, p); np.einsum('ij,ij->ij', x, p[:1])
np.einsum('ii', x[:, :3]); np.einsum('iji->j', z[:, :, :2]); np.einsum('ji', x); np.einsum('i,j', y, u)
np.einsum('ij,kj,j->k', x, p, y); np.einsum(',i->i', 2, n[0])
x.sum(); z.sum((0, 2)); np.sum(z, axis=-1, keepdims=True); b.sum(0); x.sum(()); n.sum(dtype=float)
x.mean(); z.mean(1); n.mean(axis=0, keepdims=True); np.average(x, 1, [1, 2, 3, 4]); np.average(x, weights=p)
x.var(); z.var((0, 1), ddof=1); x.std(0); np.std(x, axis=1, keepdims=True)
x.max(); np.amax(z, (1, 2)); x.min(1, keepdims=True); np.amin(n, 0); np.ptp(x, 1); b.max(0)
x.argmax(); z.argmax(1); x.argmin(-1, keepdims=True); x[:, :1].argmax(1); b.argmax(1)
b.any(0); b.all(1); np.any(n); np.count_nonzero(n, 0); p.prod(0); np.prod(u); x[:0].prod(0)
x.cumsum(); np.cumsum(z, 1); b.cumsum(0); np.diff(x); np.diff(z, 2, 1); np.diff(b); x.trace(1)
np.linalg.norm(x); np.linalg.norm(x, 1, 1); np.linalg.norm(y, np.inf)
np.add.reduce(x); np.add.accumulate(x, 1); np.multiply.reduce(p); np.maximum.reduce(x, axis=1)
np.minimum.reduce(x); np.logical_or.reduce(b); np.logical_and.reduce(b, axis=None)
x[1]; x[-1, 2]; x[:, ::-2]; z[..., None, 1:]; x[None]; x[5:]; z[1, ..., 0]; x[()]; x[::-1, 3:0:-1]
x[[2, 0, -1]]; x[:, np.array([[0], [3]])]; x[[0, 1], [1, 3]]; z[0, :, [1, 2]]; x[np.eye(3, 4) > 0]
x[[]]; x[[True, False, True]]; x[i]; x[:, i]; y[x.argmax(1)]; x.take([1, 11]); np.take(x, i, 0)
np.take_along_axis(x, np.array([[1], [0], [3]]), 1)
x.reshape(2, -1); np.reshape(x, 12); x.reshape((4, 3), order='F'); x.ravel(); x.flatten('F')
x.T; z.transpose(1, 0, 2); np.transpose(z); z.swapaxes(0, -1); np.moveaxis(z, 0, -1)
np.expand_dims(x, (0, 3)); x[:1].squeeze(); np.atleast_1d(x[0, 0]); np.atleast_2d(y); np.copy(x)
np.broadcast_to(y, (2, 4)); np.stack([x, p], -1); np.concatenate([x, np.ones((1, 4)), n, x[:0]])
np.concatenate([x, y], None); np.vstack([x, y]); np.hstack([y, u]); np.column_stack([y, x.T])
np.append(y, 1); np.flip(z, 1); np.roll(x, 5); np.tile(y, (2, 2)); x.repeat(2, 0); x.diagonal()
np.delete(x, 1, 1); np.split(x, 2, 1)[1]; np.array_split(y, 3)[0]; np.pad(x, 1); np.pad(y, 2, 'edge')
np.zeros_like(x); np.ones_like(n) + n; np.full_like(x, 2.5) * x; sum(x); x * np.size(x) * np.ndim(x)
x.reshape(np.shape(x.T)); x[:0].sum(0); x[:, :0] @ z[:, :0]; x[:0] > 0; x[:0].max(1); b[:0].all()
"""

CASES = [case.strip() for case in re.split("[;\n]", EXPRESSIONS) if case.strip()]
MODULES = {"np": np, "special": scipy.special}
ARRAYS = {name: values for name, (values, _) in OPERANDS.items()}


def operands(party: mpc2.Party) -> dict[str, Any]:
    return {name: shared(party, *operand) for name, operand in OPERANDS.items()}


@pytest.fixture(scope="module")
def outcomes() -> dict[str, Any]:
    """One connection serves all cases, since its set-up takes longer than any of them."""

    def program(party: mpc2.Party) -> dict[str, Any]:
        names, found = operands(party) | MODULES, {}
        for case in CASES:
            try:
                found[case] = eval(case, names).reveal()
            except (TypeError, ValueError, IndexError, mpc2.Error) as error:
                found[case] = error
        return found

    return mpc2.run_local(program, frac=FRAC)[1]


@pytest.mark.parametrize("case", CASES)
def test_an_expression_gives_what_numpy_gives(case: str, outcomes: dict[str, Any]) -> None:
    if isinstance(outcomes[case], Exception):
        raise outcomes[case]
    assert_close(outcomes[case], np.asarray(eval(case, ARRAYS | MODULES)))


def supported() -> Iterator[str]:
    yield from _tensor.UFUNCS
    for function in _tensor.FUNCTIONS.keys() - {operator.getitem, operator.setitem}:
        yield f"{function.__module__}.{function.__name__}".removeprefix("numpy.")


def test_the_cases_reach_all_that_is_supported(monkeypatch: pytest.MonkeyPatch) -> None:
    reached, call = set(), _tensor._call

    def watched(name: str, *rest: Any) -> Any:
        reached.add(name.removeprefix("numpy."))
        return call(name, *rest)

    def program(party: mpc2.Party) -> None:
        names = operands(party) | MODULES
        for case in CASES:
            eval(case, names)

    monkeypatch.setattr(_tensor, "_call", watched)
    mpc2.run_local(program)
    assert set(supported()) - reached == set()


def test_the_manual_lists_just_what_is_supported() -> None:
    manual = (Path(__file__).parents[3] / "docs/python.md").read_text()
    table = manual.split("## Supported functions")[1].split("\n## ")[0]
    cells = [line.split("|")[2] for line in table.splitlines() if line.startswith("| ")]
    listed = re.findall(r"`([\w.]+)`", " ".join(cells))
    own = [name for name in mpc2.__all__ if getattr(mpc2, name).__module__ == "mpc2._functions"]
    assert sorted(listed) == sorted([*supported(), *(f"mpc2.{name}" for name in own)])


def test_every_function_of_the_library_is_offered() -> None:
    spelt = {"abs": "absolute", "recip": "reciprocal"}
    spelt |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan")}
    offered = {*_tensor.UFUNCS, *mpc2.__all__}
    assert {spelt.get(name, name) for name in _core.functions()} - offered == set()


def normalised(x: Any, eps: float) -> Any:
    return x / np.sqrt((x * x).mean(0) + eps)


OWN = {
    "erf(x)": scipy.special.erf,
    "exp_neg(abs(x))": lambda x: np.exp(-abs(x)),
    "gelu(x)": lambda x: x * scipy.special.ndtr(x),
    "gelu_tanh(x)": lambda x: x / 2 * (1 + np.tanh((2 / np.pi) ** 0.5 * (x + 0.044715 * x**3))),
    "hard_sigmoid(x)": lambda x: np.clip(x / 6 + 0.5, 0, 1),
    "hard_swish(x)": lambda x: x * np.clip(x / 6 + 0.5, 0, 1),
    "leaky_relu(x, 0.2)": lambda x: np.where(x > 0, x, 0.2 * x),
    "relu(x)": lambda x: np.maximum(x, 0),
    "rsqrt(x + 5)": lambda x: (x + 5) ** -0.5,
    "sigmoid(x)": scipy.special.expit,
    "silu(x)": lambda x: x * scipy.special.expit(x),
    "softplus(x)": lambda x: np.logaddexp(x, 0),
    "softmax(x)": lambda x: scipy.special.softmax(x, -1),
    "logsumexp(np.where(x > -9, x, -np.inf) + [0, -np.inf, 0, 0], 1)": (
        lambda x: scipy.special.logsumexp(x[:, [0, 2, 3]], 1)
    ),
    "softmax(np.where(x > -1, x, -np.inf), axis=1)": (
        lambda x: scipy.special.softmax(np.where(x > -1, x, -np.inf), 1)
    ),
    "log_softmax(x, 0)": lambda x: scipy.special.log_softmax(x, 0),
    "logsumexp(x)": scipy.special.logsumexp,
    "layer_norm(x, 0, 0.01)": lambda x: normalised(x - x.mean(0), 0.01),
    "rms_norm(x, 0, 0.01)": lambda x: normalised(x, 0.01),
    "smooth(lambda t: 100 * math.atan(t), x * 2) / 100": lambda x: np.arctan(2 * x),
}


@pytest.mark.parametrize("case", OWN)
def test_our_own_functions_on_tensors_and_on_arrays(case: str) -> None:
    def expression(x: Any) -> Any:
        return eval(f"mpc2.{case}", {"mpc2": mpc2, "np": np, "math": math, "x": x})

    np.testing.assert_allclose(expression(ARRAYS["x"]), OWN[case](ARRAYS["x"]), atol=1e-12)
    agrees(expression, ARRAYS["x"])


def test_assignments_change_the_tensor_and_not_its_copies() -> None:
    def edit(x: Any, y: Any) -> Any:
        before, alias, total = x.copy(), x, x.sum()
        same_total = total
        x += y
        x[0] = 1
        x[1:, ::2] *= y[:2]
        x[x < -1] = -1
        np.negative(x, out=x)
        total += 1
        return np.stack([before, alias]) + (total - same_total)

    agrees(edit, ARRAYS["x"], ARRAYS["y"])


@pytest.mark.parametrize(
    ("case", "error", "words"),
    [
        ("np.sort(x)", TypeError, "numpy.sort"),
        ("np.linalg.inv(x)", TypeError, "numpy.linalg.inv"),
        ("np.arctan2(x, y)", TypeError, "arctan2"),
        ("np.add.outer(x, y)", TypeError, "add.outer"),
        ("np.sum(x, where=True)", TypeError, "numpy.sum.*where"),
        ("np.add(x, y, where=True)", TypeError, "add.*where"),
        ("np.where(b)", TypeError, "numpy.where"),
        ("np.add(x, y, out=np.zeros((3, 4)))", TypeError, "party.public"),
        ("np.add(n, x, out=n)", TypeError, "float64 into a tensor of int64"),
        ("n & n", TypeError, "bitwise_and"),
        ("b - c", TypeError, "subtract"),
        ("x + 1j", TypeError, "complex"),
        ("x + None", TypeError, "object"),
        ("x[b]", TypeError, "np.where"),
        ("bool(x[0, 0] > 0)", TypeError, "reveal"),
        ("float(x[0, 0])", TypeError, "reveal"),
        ("np.asarray(x)", TypeError, "reveal"),
        ("np.array([x, x], dtype=object)", TypeError, "reveal"),
        ("np.sum([y, y])", TypeError, "reveal"),
        ("np.arange(3)[i]", (TypeError, IndexError), "reveal|integers"),
        ("__import__('pickle').dumps(x)", TypeError, "save"),
        ("x + u", ValueError, "broadcast"),
        ("x @ x", mpc2.InputError, r"\(3, 4\) and \(3, 4\)"),
        ("x.sum(2)", np.exceptions.AxisError, "axis 2"),
        ("x[:0].max()", ValueError, "no max"),
        ("x[3]", IndexError, "out of bounds"),
        ("x[[3]]", IndexError, "out of bounds"),
        ("np.log(x).reveal()", mpc2.RangeError, "log.*clamp"),
        ("np.exp(x * 100).reveal()", mpc2.RangeError, "exp"),
        ("n ** n", TypeError, "exact"),
        ("(-1.0) ** n", mpc2.InputError, "must be positive"),
        ("(x + np.nan).reveal()", mpc2.InputError, "NaN"),
        ("mpc2.smooth(lambda t: 1 // 0, x).reveal()", ZeroDivisionError, "zero"),
        ("mpc2.smooth(lambda t: t // 0.3, x).reveal()", mpc2.RangeError, "precision"),
    ],
)
def test_a_refusal_names_its_cause(case: str, error: Any, words: str) -> None:
    def program(party: mpc2.Party) -> None:
        with pytest.raises(error, match=words):
            eval(case, operands(party) | {"np": np, "mpc2": mpc2})

    mpc2.run_local(program)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_zeros_in_powers_and_in_whole_division() -> None:
    agrees(np.power, [0.0, 0.0, 0.0, 2.0], [0.0, 0.0625, 2.0, 0.5], limits=(0, 2))
    for operation in (np.floor_divide, np.remainder):
        agrees(operation, [-3, 0, 3, -3], [0, 0, 0, 2])


@pytest.mark.parametrize("axis", [None, 0, -1, (0, 2)])
def test_functions_that_are_spelt_out_work_on_wide_ranges(axis: Any) -> None:
    def spelt_out(x: Any) -> Any:
        shifted = np.exp(x - x.max(axis, keepdims=True))
        return np.stack(
            [
                shifted,
                shifted / shifted.sum(axis, keepdims=True),
                np.exp(x) / np.exp(x).sum(axis, keepdims=True),
                x - np.log(np.exp(x).sum(axis, keepdims=True)),
                1 / (1 + np.exp(-x)),
                x / (np.exp(-x) + 1),
                np.log(1 + np.exp(x)),
            ]
        )

    agrees(spelt_out, np.sin(np.arange(12.0)).reshape(2, 3, 2) * [1, 100], limits=(-100, 100))


def test_whole_division_by_a_public_number_is_exact_for_large_values() -> None:
    values = [-(2**40), -8, -7, 6, 7 * 10**11 - 1]
    agrees(lambda x: np.stack([x // 7, x % 7]), values, limits=(-(2**40), 2**40))


def test_a_result_of_arrays_and_public_tensors_belongs_to_the_party() -> None:
    def program(party: mpc2.Party) -> Any:
        two = party.public(2.0)
        return [np.clip(np.arange(4.0), 0, two).reveal(), (np.arange(4.0) ** two).reveal()]

    np.testing.assert_array_equal(mpc2.run_local(program)[0], [[0, 1, 2, 2], [0, 1, 4, 9]])


def test_inputs_come_in_any_form_and_memory_order() -> None:
    table = np.arange(12.0).reshape(3, 4) / 4
    mixed = pd.DataFrame({"a": [1, 2], "b": [0.5, 1.5], "c": [True, False]})
    unaligned = np.frombuffer(b"\0" + table.tobytes(), offset=1)
    forms = [np.asfortranarray(table), table[::-1, ::2], table.astype(">f4"), table.tolist(), 2]
    forms += [np.broadcast_to(table[0], (2, 4)), unaligned, pd.DataFrame(table), mixed, mixed["a"]]

    def program(party: mpc2.Party) -> None:
        for form in forms:
            mine = form if party.role == 1 else None
            x = party.input(mine, owner=1, shape=np.shape(form), range=(0, 3))
            np.testing.assert_array_equal(x.reveal(), np.asarray(form, float))
        product = pd.DataFrame(table) * private(party, table)
        np.testing.assert_array_equal(product.reveal(), table**2)

    mpc2.run_local(program)
