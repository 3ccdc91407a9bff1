"""What Python adds to the Rust below it. Build both in one profile, and pass the Rust program:

cargo bench --no-run --package mpc-py
python crates/mpc-py/benches/figures.py target/release/deps/sigmoids-HASH
"""

import resource
import subprocess
import sys
import time
from collections.abc import Sequence

import numpy as np

import mpc2

REPEATS = 5


def shared(party: mpc2.Party, *shape: int) -> mpc2.Tensor:
    halves = (
        party.input(
            np.full(shape, 0.25) if party.role == owner else None,
            owner=owner,
            shape=shape,
            range=(-4, 4),
        )
        for owner in (0, 1)
    )
    return (next(halves) + next(halves)).compute()


def sigmoids(party: mpc2.Party) -> tuple[float, float]:
    x = shared(party, 1 << 18)
    before, start = party.traffic, time.perf_counter()
    mpc2.sigmoid(x).compute()
    return (party.traffic - before).bytes, time.perf_counter() - start


def planning(party: mpc2.Party) -> None:
    start_of_chain = shared(party, 8)
    for operations in (2_500, 5_000, 10_000) if party.role == 0 else ():
        start, x = time.process_time(), start_of_chain
        for _ in range(operations // 4):
            x = (x * 0.5 + start_of_chain).clip(-4, 4)[::-1]
        x.cost()
        print(
            f"{operations} operations built, planned and costed: {time.process_time() - start:.2f} s"
        )


def training(party: mpc2.Party) -> None:
    rows, weights = shared(party, 16, 4), party.public(np.zeros(4))
    for step in range(1, 401):
        weights = (weights - mpc2.sigmoid(rows @ weights) @ rows / 16).clip(-4, 4).compute()
        if party.role == 0 and step % 100 == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            print(f"step {step}: at most {peak} KiB resident")


mpc2.run_local(training)
mpc2.run_local(planning)
rust: list[Sequence[float]] = []
python: list[Sequence[float]] = []
for _ in range(REPEATS):
    rust.append([float(word) for word in subprocess.check_output(sys.argv[1]).split()])
    python.append(mpc2.run_local(sigmoids, progress=False)[0])
for name, runs in [("Rust", rust), ("Python", python)]:
    print("2^18 sigmoids from {}: {:.0f} bytes, {:.3f} s".format(name, *np.median(runs, axis=0)))
