"""Planning, serving and querying an ONNX file."""

from __future__ import annotations

import socket
from pathlib import Path

import numpy as np
import onnx
import pytest
import scipy.special
from onnx import TensorProto, helper, numpy_helper

import mpc2
from parties import LOOPBACK
from test_files import command

RNG = np.random.default_rng(0)
WEIGHTS = RNG.normal(size=(4, 3)).astype(np.float32)
ROWS = RNG.uniform(-2, 2, (5, 4))
EXPECTED = scipy.special.softmax(ROWS @ WEIGHTS, 1)


@pytest.fixture(scope="module")
def path(tmp_path_factory: pytest.TempPathFactory) -> Path:
    nodes = [
        helper.make_node("MatMul", ["x", "w"], ["scores"]),
        helper.make_node("Softmax", ["scores"], ["p"]),
        helper.make_node("ArgMax", ["scores"], ["label"], axis=1, keepdims=0),
    ]
    x, p, label = (
        helper.make_tensor_value_info("x", TensorProto.FLOAT, ["rows", 4]),
        helper.make_tensor_value_info("p", TensorProto.FLOAT, ["rows", 3]),
        helper.make_tensor_value_info("label", TensorProto.INT64, ["rows"]),
    )
    graph = helper.make_graph(nodes, "m", [x], [p, label], [numpy_helper.from_array(WEIGHTS, "w")])
    path = tmp_path_factory.mktemp("model") / "model.onnx"
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)]), path)
    return path


def test_a_model_is_planned_and_run(path: Path) -> None:
    model = mpc2.Model(path, frac=16, ranges={"x": (-2, 2)})
    assert (model.inputs, model.outputs) == ({"x": (None, 4)}, ["p", "label"])
    small, large = (model.plan({"x": (rows, 4)}, ["p"]) for rows in (5, 5000))
    assert 0 < small.cost.bytes < large.cost.bytes and "softmax" in str(small)

    answer = model.run_local(np.asfortranarray(ROWS))
    np.testing.assert_allclose(answer["p"], EXPECTED, atol=1e-3)
    np.testing.assert_array_equal(answer["label"], EXPECTED.argmax(1), strict=True)


def test_a_server_answers_python_and_the_command_until_it_is_closed(
    path: Path, tmp_path: Path
) -> None:
    (key, certificate), (client_key, client_certificate) = map(
        mpc2.keygen, [tmp_path / "s", tmp_path / "c"]
    )
    np.save(tmp_path / "x.npy", ROWS)
    model = mpc2.Model(path, ranges={"x": (-2, 2)})
    with model.serve(LOOPBACK, key=key, peer=[client_certificate]) as server:
        with pytest.raises(mpc2.InputError, match="outside its range"):
            mpc2.Model.query(server.address, ROWS * 9, key=client_key, peer=certificate)
        answer = mpc2.Model.query(
            server.address, {"x": ROWS}, "p", key=client_key, peer=certificate
        )
        flags = ["--key", client_key, "--peer", certificate, "--input", tmp_path / "x.npy"]
        printed = command("infer", "--connect", server.address, *flags).stdout
    assert list(answer) == ["p"]
    for found in (answer["p"], np.loadtxt(printed.splitlines(), delimiter=",")):
        np.testing.assert_allclose(found, EXPECTED, atol=5e-3)
    socket.create_server(("127.0.0.1", int(server.address.split(":")[1]))).close()


def test_samples_stand_in_for_a_range(path: Path) -> None:
    with pytest.raises(mpc2.InputError, match="range"):
        mpc2.Model(path).run_local(ROWS)
    found = mpc2.Model(path, calibrate=ROWS).run_local(ROWS, ["p"])["p"]
    np.testing.assert_allclose(found, EXPECTED, atol=5e-3)


def test_what_does_not_fit_is_named(path: Path) -> None:
    model = mpc2.Model(path, ranges={"x": (-2, 2)})
    with pytest.raises(mpc2.InputError, match="absent.onnx"):
        mpc2.Model(path.with_name("absent.onnx"))
    with pytest.raises(mpc2.InputError, match="shape"):
        model.run_local(ROWS.T)
    with pytest.raises(mpc2.InputError, match="no output"):
        model.run_local(ROWS, ["q"])
