"""Meeting, failing and stopping."""

from __future__ import annotations

import contextlib
import doctest
import io
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import mpc2
from mpc2 import _meeting, _progress
from parties import LOOPBACK, PATIENCE, over_loopback, private, shared


def product(party: mpc2.Party) -> Any:
    return (private(party, [1.5, -2]) * private(party, [2, 3], 1)).reveal(to=0)


def endless(party: mpc2.Party) -> None:
    """One call that would take many minutes."""
    x = shared(party, np.zeros(1 << 18))
    for _ in range(1000):
        x = np.sin(x)
    x.compute()


def test_the_example_in_the_docstring() -> None:
    assert doctest.testmod(_meeting) == (0, 3)


def test_parties_meet_over_tls_and_refuse_a_stranger(tmp_path: Path) -> None:
    alice, bob, eve = (mpc2.keygen(tmp_path / name) for name in ("alice", "bob", "eve"))
    assert alice == (tmp_path / "alice.key", tmp_path / "alice.crt")
    assert alice[0].stat().st_mode & 0o077 == 0
    with pytest.raises(mpc2.InputError, match="exists already"):
        mpc2.keygen(tmp_path / "alice")

    listener = {"key": alice[0], "peer": str(bob[1])}
    zero, one = over_loopback(product, product, (listener, {"key": bob[0], "peer": [alice[1]]}))
    assert zero.result().tolist() == [3, -6] and one.result() is None

    stranger = {"key": eve[0], "peer": alice[1]}
    for side in over_loopback(product, product, (listener | {"timeout": 3}, stranger)):
        with pytest.raises(mpc2.PeerError, match="certificate"):
            side.result()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "key= and peer="),
        ({"plaintext": True, "key": "a.key"}, "key= and peer="),
        ({"key": "absent.key", "peer": "absent.crt"}, "absent.key"),
        ({"plaintext": True, "role": 2}, "0 or 1"),
        ({"plaintext": True, "frac": 3}, "4 to 32"),
        ({"plaintext": True, "frac": -1}, "4 to 32"),
        ({"plaintext": True, "link": "wet"}, "link"),
        ({"plaintext": True, "threads": 0}, "threads"),
        ({"plaintext": True, "timeout": float("nan")}, "timeout"),
    ],
)
def test_bad_settings_are_refused_before_any_waiting(settings: Any, words: str) -> None:
    with pytest.raises(mpc2.InputError, match=words):
        mpc2.listen(LOOPBACK, **{"role": 0} | settings)


@pytest.mark.parametrize(
    ("values", "arguments", "words"),
    [
        ([0.125, 9], {"range": (0, 1)}, "outside its range"),
        ([0.125, np.nan], {}, "not finite"),
        ([0.125], {"shape": 2}, "shape"),
        ([0.125], {"dtype": int}, "kind"),
        ([0.125], {"range": (1, 0)}, "range"),
        ([0.125], {"range": 8}, "two numbers"),
        ([0.125], {"owner": 1}, "passes None"),
        (None, {"shape": 1}, "must give"),
        (None, {"owner": 1}, "shape"),
        ([2**53 + 1], {}, "beyond"),
        ([10**400, 0.125], {}, "beyond"),
        (np.zeros((1,) * 33), {}, "12 axes"),
        (np.broadcast_to(0.125, (10**6, 10**6)), {}, "unlike the shape"),
        (np.ma.masked_equal([0.125, 0], 0), {}, "masked"),
    ],
)
def test_a_bad_input_is_refused_at_once(values: Any, arguments: Any, words: str) -> None:
    def program(party: mpc2.Party) -> None:
        if party.role == 0:
            with pytest.raises(mpc2.InputError, match=words) as caught:
                party.input(values, **{"owner": 0} | arguments)
            assert "125" not in str(caught.value)

    mpc2.run_local(program)


@pytest.mark.parametrize("failing", [0, 1])
def test_an_exception_in_one_party_comes_out_as_itself(failing: int) -> None:
    raised = KeyError("mine")

    def program(party: mpc2.Party) -> None:
        if party.role == failing:
            raise raised
        product(party)

    with pytest.raises(KeyError) as caught:
        mpc2.run_local(program)
    assert caught.value is raised


def twins(party: mpc2.Party) -> list[mpc2.Tensor]:
    """Two tensors that nothing public tells apart."""
    return [shared(party, value) for value in (1.0, 2.0)]


def after_a_refused_row(party: mpc2.Party) -> Any:
    rows = []
    for value in (9.0, 1.0):
        with contextlib.suppress(mpc2.InputError):
            rows.append(private(party, value))
    return rows[0].reveal()


@pytest.mark.parametrize(
    "differing",
    [
        after_a_refused_row,
        lambda party: twins(party)[party.role].reveal(),
        lambda party: [x.compute() for x in twins(party)][party.role].reveal(),
        lambda party: ([x.compute() for x in twins(party)][party.role] + 1).reveal(),
        lambda party: (shared(party, 1.0) + party.role).reveal(),
        lambda party: shared(party, 1.0).reveal(to=party.role),
        lambda party: shared(party, np.ones(1 + party.role)).reveal(),
    ],
)
def test_different_programs_get_an_error_and_a_closed_party(differing: Any) -> None:
    def program(party: mpc2.Party) -> None:
        with pytest.raises(mpc2.PeerError, match="same program"):
            differing(party)
        assert "closed" in repr(party)
        with pytest.raises(mpc2.Error, match="closed"):
            product(party)

    mpc2.run_local(program)


def test_different_precisions_are_named() -> None:
    settings = {"plaintext": True}, {"plaintext": True, "frac": 16}
    for side in over_loopback(product, product, settings):
        with pytest.raises(mpc2.PeerError, match="frac=16"):
            side.result()


def test_a_refused_plan_leaves_the_party_usable() -> None:
    def program(party: mpc2.Party) -> Any:
        x = shared(party, [1.0, 4.0])
        with pytest.raises(mpc2.RangeError):
            np.sqrt(x).reveal()
        return np.sqrt(x.clip(0)).reveal()

    np.testing.assert_allclose(mpc2.run_local(program)[0], [1, 2], atol=1e-3)


def test_an_index_that_its_owner_finds_outside_the_table_closes_both_parties() -> None:
    def program(party: mpc2.Party) -> None:
        indices = private(party, [0, 2], limits=None)
        with pytest.raises(mpc2.PeerError if party.role else mpc2.InputError):
            shared(party, [1.0, 2.0])[indices].reveal()
        assert "closed" in repr(party)

    mpc2.run_local(program)


def test_tensors_of_two_connections_do_not_mix() -> None:
    zero, one = mpc2.run_local(lambda party: private(party, 1.0))
    with pytest.raises(mpc2.InputError, match="different parties"):
        zero + one


def test_another_thread_runs_during_work_and_can_stop_it(monkeypatch: pytest.MonkeyPatch) -> None:
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self) -> bool:
            return True

        def flush(self) -> None:
            drawn.set()

    def stopped(party: mpc2.Party) -> None:
        threading.Thread(target=lambda: (drawn.wait(PATIENCE), party.close())).start()
        endless(party)

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    settings = {"plaintext": True}, {"plaintext": True, "progress": False}
    zero, one = over_loopback(stopped, endless, settings)
    with pytest.raises(mpc2.Error, match="closed"):
        zero.result()
    with pytest.raises(mpc2.PeerError):
        one.result()
    assert terminal.getvalue().startswith("\rcomputing [") and terminal.getvalue().endswith(" \r")


@pytest.mark.parametrize(("module", "shown"), [("ipykernel.iostream", True), ("io", False)])
def test_progress_shows_in_a_notebook_and_not_in_a_log(
    module: str, shown: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    stream = type("Stream", (io.StringIO,), {"__module__": module})()
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY", 0)
    bar = _progress.Progress(None)
    with bar.showing():
        bar.update(0.5)
    assert ("[===============               ]  50%" in stream.getvalue()) == shown


def interrupted(call: str) -> subprocess.Popen[str]:
    """A new interpreter in which `call` runs until Ctrl-C, and which then stays."""
    script = f"""
import signal, sys, mpc2, test_party
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {call}
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""
    pipes: Any = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    folder = Path(__file__).parent
    return subprocess.Popen([sys.executable, "-c", script], cwd=folder, text=True, **pipes)


def interrupt_at_the_bar(child: Any) -> None:
    while (character := child.stderr.read(1)) != "[":
        assert character
    child.send_signal(signal.SIGINT)


def test_ctrl_c_stops_both_local_parties() -> None:
    with interrupted("mpc2.run_local(test_party.endless, progress=True)") as child:
        interrupt_at_the_bar(child)
        assert child.communicate(timeout=PATIENCE)[0] == "interrupted\n"
    assert child.returncode == 0


def test_after_ctrl_c_the_peer_gets_an_error() -> None:
    ready = "lambda address: print(address, flush=True)"
    party = f"mpc2.listen({LOOPBACK!r}, role=0, plaintext=True, progress=True, ready={ready})"
    with interrupted(f"test_party.endless(party := {party})") as child:
        assert child.stdout
        address = child.stdout.readline().strip()
        threading.Thread(target=interrupt_at_the_bar, args=[child]).start()
        peer = mpc2.connect(address, role=1, plaintext=True)
        with pytest.raises(mpc2.PeerError, match="closed"):
            endless(peer)
        assert child.stdout.readline() == "interrupted\n" and child.poll() is None
