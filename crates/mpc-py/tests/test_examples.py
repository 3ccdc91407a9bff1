"""The examples at a small size, those of the manual, and the stubs of the compiled module."""

from __future__ import annotations

import ast
import inspect
import re
import runpy
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import pytest
from huggingface_hub import hf_hub_download

from mpc2 import _core

PACKAGE = Path(__file__).parents[1]
Example = Callable[..., list[float]]


@pytest.fixture
def example(monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> Example:
    """Runs an example, and gives the decimal numbers that it prints."""

    def run(name: str, *arguments: object) -> list[float]:
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(PACKAGE / "examples" / name), run_name="__main__")
        return [float(number) for number in re.findall(r"-?\d+\.\d+", capsys.readouterr().out)]

    return run


def test_training_comes_within_a_point_of_scikit_learn(example: Example, tmp_path: Path) -> None:
    plot = tmp_path / "curves.png"
    ours, theirs = example("logistic_regression.py", "--steps", 20, "--plot", plot)
    assert abs(ours - theirs) <= 1 and theirs > 90 and plot.stat().st_size


def test_a_sentence_goes_to_a_served_transformer(example: Example, tmp_path: Path) -> None:
    """MiniLM stands in for DistilBERT, whose export needs PyTorch."""
    for name in ("onnx/model.onnx", "tokenizer.json"):
        shutil.copy(hf_hub_download("Xenova/all-MiniLM-L6-v2", name), tmp_path)
    found = example("sentiment.py", tmp_path, "Lovely.", "--tokens", 6)
    # What ONNX Runtime gives.
    assert found == pytest.approx([-0.0855, -0.0092, 0.1941, 0.0516], abs=0.02)


def test_rows_are_scored_in_shards(example: Example) -> None:
    _, error = example("dask_scoring.py", "--rows", 3000, "--block", 1000)
    assert error < 0.002


def test_the_first_examples_of_the_readme_and_the_manual() -> None:
    pages = [(PACKAGE.parents[1] / name).read_text() for name in ("README.md", "docs/python.md")]
    examples = [text for page in pages for text in re.findall("```python\n([^`]*)", page)[:1]]
    assert examples
    for text in examples:
        exec(text, {})  # noqa: S102


def test_the_stubs_have_the_names_and_parameters_of_the_compiled_module() -> None:
    def check(stub: ast.Module | ast.ClassDef, real: object) -> None:
        items = {x.name: x for x in stub.body if isinstance(x, ast.FunctionDef | ast.ClassDef)}
        public = {name for name in vars(real) if not name.startswith("_")}
        assert items.keys() - {"__new__"} == public - {"VERSION"}
        for name, item in items.items():
            member = real if name == "__new__" else getattr(real, name)
            if isinstance(item, ast.ClassDef):
                check(item, member)
            elif callable(member):
                declared = [x.arg for x in item.args.args if x.arg != "cls"]
                assert declared == list(inspect.signature(member).parameters), name

    check(ast.parse((PACKAGE / "python/mpc2/_core.pyi").read_text()), _core)
