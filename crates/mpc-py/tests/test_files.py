"""Share files, and the command that comes with the package."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import mpc2
from parties import private, shared

VALUES = np.arange(-6, 6).reshape(2, 3, 2) / 4


def command(*arguments: object) -> subprocess.CompletedProcess[str]:
    line = [sys.executable, "-m", "mpc2", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def test_the_command_and_python_read_each_others_shares(tmp_path: Path) -> None:
    np.save(tmp_path / "x.npy", VALUES)
    assert command("share", tmp_path / "x.npy", "-o", tmp_path / "x").returncode == 0

    def program(party: mpc2.Party) -> None:
        x = party.load(tmp_path / f"x.{party.role}.shares", range=(-2, 2))
        assert "within -2..2" in repr(x)
        (x * x).save(tmp_path / f"y.{party.role}.shares")

    mpc2.run_local(program, frac=16)
    halves = [tmp_path / f"y.{role}.shares" for role in (0, 1)]
    assert command("reveal", *halves, "-o", tmp_path / "y.npy").returncode == 0
    np.testing.assert_array_equal(np.load(tmp_path / "y.npy"), VALUES**2)
    assert command("reveal", halves[0], tmp_path / "absent").returncode == 3


@pytest.mark.parametrize("values", [VALUES, VALUES[0, 0], VALUES[0, :, :1], 0.25, VALUES > 0])
def test_saved_shares_are_fresh_and_load_again(values: Any, tmp_path: Path) -> None:
    def save(party: mpc2.Party) -> None:
        x = private(party, values)
        for name in "ab":
            x.save(tmp_path / f"{name}{party.role}")

    mpc2.run_local(save)
    shares = [(tmp_path / name).read_text().split("\n", 1)[1] for name in ("a0", "b0")]
    assert shares[0] != shares[1]
    loaded, _ = mpc2.run_local(lambda party: party.load(tmp_path / f"a{party.role}").reveal())
    np.testing.assert_array_equal(loaded, np.asarray(values, float), strict=True)


def test_the_wrong_file_is_refused(tmp_path: Path) -> None:
    def save(party: mpc2.Party) -> None:
        for name in "ab":
            private(party, 1.0).save(tmp_path / f"{name}{party.role}")

    mpc2.run_local(save)
    for names, error, words in [
        (["a1", "a0"], mpc2.InputError, "shares of party"),
        (["a0", "b1"], mpc2.PeerError, "sharing="),
        (["a0", "absent"], mpc2.InputError, "absent"),
    ]:
        with pytest.raises(error, match=words):
            mpc2.run_local(lambda party, names=names: party.load(tmp_path / names[party.role]))


def test_one_half_cannot_be_saved_over_the_other(tmp_path: Path) -> None:
    with pytest.raises(mpc2.InputError, match="both parties save to"):
        mpc2.run_local(lambda party: shared(party, 1.0).save(tmp_path / "half"))
    assert not list(tmp_path.iterdir())


def test_a_party_may_save_again_after_a_path_that_cannot_be_written(tmp_path: Path) -> None:
    def program(party: mpc2.Party) -> float:
        x = shared(party, [1.5])
        if party.role == 0:
            with pytest.raises(mpc2.InputError, match="cannot write"):
                x.save(tmp_path / "absent" / "half")
        x.save(path := tmp_path / str(party.role))
        return float(np.sum(party.load(path).reveal()))

    assert mpc2.run_local(program) == (1.5, 1.5)
