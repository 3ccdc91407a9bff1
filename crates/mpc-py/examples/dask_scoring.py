"""A bank scores a million rows by a vendor's model, in shards, and neither sees the other's numbers.

Each runs `side` as a script of its own, against its own Dask cluster. Here both clusters are on
this machine, and the rows and the weights are made up.

Needs: pip install mpc2[dask]
"""

import argparse
import functools
import queue
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dask.array as da
import distributed
import numpy as np

import mpc2
import mpc2.dask

BANK, VENDOR = 0, 1
COLUMNS = 8


def score(party: mpc2.Party, block: Any, weights: Any) -> Any:
    """Runs on a worker of each cluster, once for each block."""
    rows = block if party.role == BANK else None
    x = party.input(rows, owner=BANK, shape=(len(block), COLUMNS), range=(-1, 1))
    w = party.input(weights, owner=VENDOR, shape=COLUMNS, range=(-2, 2))
    return mpc2.sigmoid(x @ w).reveal(to=BANK)


def side(party: mpc2.Party, client: distributed.Client, rows: Any, weights: Any) -> Any:
    with party:
        program = functools.partial(score, weights=weights)
        return mpc2.dask.map_blocks(party, program, rows, client=client)


def cluster(threads: int) -> distributed.Client:
    options: Any = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    options |= {"n_workers": 1, "threads_per_worker": threads, "scheduler_port": 0}
    return distributed.Client(set_as_default=False, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--block", type=int, default=125_000, help="the rows of a shard")
    arguments = parser.parse_args()
    shape, chunks = (arguments.rows, COLUMNS), (arguments.block, COLUMNS)
    rows = da.random.default_rng(0).uniform(-1, 1, shape, chunks=chunks)
    weights = np.linspace(-2, 2, COLUMNS)

    with tempfile.TemporaryDirectory() as keys, cluster(2) as banks, cluster(1) as vendors:
        bank_key, bank_certificate = mpc2.keygen(Path(keys, "bank"))
        vendor_key, vendor_certificate = mpc2.keygen(Path(keys, "vendor"))
        addresses: queue.Queue[str] = queue.Queue()

        def vendor() -> None:
            party = mpc2.listen(
                "127.0.0.1:0",
                role=VENDOR,
                key=vendor_key,
                peer=bank_certificate,
                ready=addresses.put,
                progress=False,
            )
            side(party, vendors, None, weights)

        with ThreadPoolExecutor() as pool:
            start, vendors_script = time.monotonic(), pool.submit(vendor)
            address = addresses.get(timeout=60)
            party = mpc2.connect(address, role=BANK, key=bank_key, peer=vendor_certificate)
            scores = side(party, banks, rows, None)
            vendors_script.result()
        seconds = time.monotonic() - start

        # Only a demonstration has both halves to check against.
        error = banks.compute(abs(scores - 1 / (1 + np.exp(-(rows @ weights)))).max()).result()
        print(f"{len(scores)} rows in {scores.npartitions} shards, {seconds:.1f} s")
        print(f"largest error: {error:.6f}")


if __name__ == "__main__":
    main()
