"""Runs ONNX's own node tests, and MiniLM, through `mpc2 infer`, on shares.

Usage: conformance.py MPC2 [PATTERN]. It needs the packages of `.ci/requirements.txt`, and gets
MiniLM from huggingface.co. With a pattern, it runs the node tests whose names match, and no more.
"""

import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from onnx import helper, numpy_helper
from onnx.backend.test.case.node import collect_testcases
from onnx.reference import ReferenceEvaluator

Array = NDArray[Any]

MANUAL = Path(__file__).parents[3] / "docs" / "models.md"
FRAC = 18
TOLERANCE = 2e-3
FLOATS = ("float16", "float32", "float64")

# Their first input must be a constant.
ON_CONSTANTS = {"Constant", "ConstantOfShape", "Range", "Mod", "Round"}

# The package has no node test for these. `cargo test` covers them.
UNTESTED = {"LinearClassifier", "LinearRegressor", "Normalizer", "Scaler", "ZipMap"}

# Every node test of these has NaN or infinity in its input, which no input may hold.
NOT_FINITE = {"Cast", "CastLike", "IsInf", "IsNaN"}

# Tests of the forms that the manual rules out. Each must be refused, not answered wrongly.
REFUSED = re.compile(
    r"attention.*(past|nonpad|padded_kv|window|qk_matmul)|training|dropout.*mask|with_argmax"
    r"|einsum.*diagonal|scatternd.*(add|max|min|mean|multiply)|pad_negative|empty_set"
    r"|conv(transpose)?_3d|convtranspose.*(autopad|_shape)|resize.*(antialias|_not_|tf_crop)"
    r"|div_u?int"
    # The proved range of its result fits no ring.
    r"|^test_pow$"
)

# The package counts the padding of `ceil_mode` here. onnxruntime and PyTorch do not, nor do we.
DISPUTED = {"test_averagepool_3d_dilations_large_count_include_pad_is_1_ceil_mode_is_True"}

# "Two parties run one model." for BERT's uncased vocabulary, and two tokens of padding.
SENTENCE = [101, 2048, 4243, 2448, 2028, 2944, 1012, 102, 0, 0]


@dataclass
class Case:
    name: str
    model: onnx.ModelProto
    inputs: list[Array]
    outputs: list[Array]


def claimed_operators() -> set[str]:
    """The manual's list, which a Rust test keeps equal to the reader's."""
    section = MANUAL.read_text().split("\n## Operators\n")[1]
    table = section[section.index("|--") :].split("\n\n")[0].splitlines()[1:]
    return {name.strip() for row in table for name in row.split("|")[2].split(",")}


def is_ordinary(value: Array) -> bool:
    """Whether fixed point can stand for it: a usual type, and no NaN."""
    usual = value.dtype.kind in "iub" or value.dtype.name in FLOATS
    return usual and not np.isnan(value).any()


def made_finite(model: onnx.ModelProto, inputs: list[Array]) -> tuple[list[Array], list[Array]]:
    """The inputs with ordinary numbers in place of the others, and the package's answer to them."""
    inputs = [np.nan_to_num(inputs[0], nan=0.5).clip(-100, 100), *inputs[1:]]
    named = {info.name: value for info, value in zip(model.graph.input, inputs, strict=True)}
    with np.errstate(invalid="ignore"):
        return inputs, [np.asarray(x) for x in ReferenceEvaluator(model).run(None, named)]


def node_cases(operators: set[str]) -> list[Case]:
    with warnings.catch_warnings(action="ignore"):
        tests = collect_testcases()
    cases = []
    for test in tests:
        if test.model is None or test.data_sets is None or "_expanded" in test.name:
            continue
        if not all(node.op_type in operators for node in test.model.graph.node):
            continue
        if any(value is None or isinstance(value, list) for value in test.data_sets[0][0]):
            continue
        inputs, outputs = (
            [
                numpy_helper.to_array(x) if isinstance(x, onnx.TensorProto) else np.asarray(x)
                for x in side
            ]
            for side in test.data_sets[0]
        )
        if test.model.graph.node[0].op_type in NOT_FINITE and inputs[0].dtype.name in FLOATS:
            inputs, outputs = made_finite(test.model, inputs)
        if all(map(is_ordinary, inputs + outputs)) and test.name not in DISPUTED:
            moderate = [
                np.abs(x.astype(float)).max(initial=0) < 2**16 for x in inputs[:1] + outputs
            ]
            if all(moderate) and all(x.size > 0 for x in inputs[:1] + outputs):
                cases.append(Case(test.name, test.model, inputs, outputs))
    return cases


def split_between_parties(case: Case) -> tuple[str, Array]:
    """Makes all inputs but the first into weights, and gives the client's input.

    A real first input is put on shares, by adding the server's zeros to it.
    """
    graph = case.model.graph
    private = graph.node[0].op_type not in ON_CONSTANTS
    for info, value in list(zip(graph.input, case.inputs, strict=True))[int(private) :]:
        graph.initializer.append(numpy_helper.from_array(value, info.name))
    if not private:
        graph.input.append(helper.make_tensor_value_info("unused", onnx.TensorProto.FLOAT, [1]))
        return "unused", np.zeros(1, np.float32)
    first, value = graph.input[0], case.inputs[0]
    if value.dtype.kind == "f":
        graph.initializer.append(numpy_helper.from_array(np.zeros_like(value), "zeros"))
        graph.node.append(helper.make_node("Add", ["client", "zeros"], [first.name]))
        first.name = "client"
    return first.name, value


def infer(
    mpc2: str, model: Path, inputs: dict[str, Array], outputs: list[str], flags: list[str]
) -> list[Array] | str:
    """The outputs, or the error."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [mpc2, "infer", "--model", str(model), *flags]
        for index, (name, value) in enumerate(inputs.items()):
            np.save(f"{scratch}/in{index}.npy", value)
            command += ["--input", f"{name}={scratch}/in{index}.npy"]
        for index, name in enumerate(outputs):
            command += ["--output", f"{name}={scratch}/out{index}.npy"]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
        if ended.returncode != 0:
            return f"exit code {ended.returncode}: {ended.stderr.strip()}"
        return [np.load(f"{scratch}/out{index}.npy") for index in range(len(outputs))]


def run_case(mpc2: str, case: Case) -> str:
    """`passed`, `refused` as the manual says, or what went wrong."""
    name, value = split_between_parties(case)
    flags = ["--frac", str(FRAC), "--link", "fast"]
    flags += ["--range", f"{name}={float(value.min())}..{float(value.max())}"]
    with tempfile.NamedTemporaryFile(suffix=".onnx") as file:
        Path(file.name).write_bytes(case.model.SerializeToString())
        names = [output.name for output in case.model.graph.output]
        results = infer(mpc2, Path(file.name), {name: value}, names, flags)
    if isinstance(results, str):
        expected = REFUSED.search(case.name) and results.startswith("exit code 3")
        return "refused" if expected else results
    for found, wanted in zip(results, case.outputs, strict=True):
        if found.shape != wanted.shape or (found.dtype.kind == "f") != (wanted.dtype.kind == "f"):
            return f"{found.dtype}{found.shape} is not {wanted.dtype}{wanted.shape}"
        if not np.allclose(found, wanted.astype(float), rtol=TOLERANCE, atol=TOLERANCE):
            return f"it is off by {np.abs(found - wanted.astype(float)).max()}"
    return "passed"


def node_tests(mpc2: str, pattern: str) -> list[str]:
    operators = claimed_operators()
    cases = [case for case in node_cases(operators) if re.search(pattern, case.name)]
    used = [{node.op_type for node in case.model.graph.node} for case in cases]
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda case: run_case(mpc2, case), cases))
    counts = Counter(outcomes)
    print(f"node tests: {counts['passed']} passed, {counts['refused']} refused, of {len(cases)}")
    faults, passed = [], set(UNTESTED)
    for case, names, outcome in zip(cases, used, outcomes, strict=True):
        if outcome == "passed":
            passed |= names
        elif outcome != "refused":
            faults.append(f"{case.name}: {outcome}")
    if not pattern:
        faults += [f"no node test of {name} passed" for name in sorted(operators - passed)]
    return faults


def minilm(mpc2: str) -> list[str]:
    model = Path(hf_hub_download("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx"))
    ids = np.array([SENTENCE], np.int64)
    inputs = {"input_ids": ids, "attention_mask": np.sign(ids), "token_type_ids": 0 * ids}
    wanted = onnxruntime.InferenceSession(model).run(None, inputs)[0]
    results = infer(mpc2, model, inputs, ["last_hidden_state"], [])
    if isinstance(results, str):
        return [f"MiniLM: {results}"]
    lengths = np.linalg.norm(results[0], axis=-1) * np.linalg.norm(wanted, axis=-1)
    cosine = ((results[0] * wanted).sum(axis=-1) / lengths).min()
    print(f"MiniLM: the least cosine of a token is {cosine:.6f}")
    return [] if cosine >= 0.9999 else ["MiniLM is too far from onnxruntime"]


def main(mpc2: str, pattern: str = "") -> None:
    faults = node_tests(mpc2, pattern) + ([] if pattern else minilm(mpc2))
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main(*sys.argv[1:])
