"""Fails if `cargo xtask` has lost a released flag, value, default, exit code or field of its JSON.

Usage: python3 .ci/released/xtask.py XTASK MPC_BENCH, which are the two built programs

These tests pass on the release itself. Add to them, and never change what they expect.
"""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checkout import HERE, Checkout, Json

XTASK, BENCH = (str(Path(argument).resolve()) for argument in sys.argv[1:3])

FIELDS = {
    **dict.fromkeys(["table", "row", "profile", "link", "emulator"], str),
    **dict.fromkeys(["elements", "bytes", "flights", "peak_rss_bytes"], int),
    **dict.fromkeys(["seconds", "max_ulp", "mean_ulp"], float),
}

CHEAP_ROW = "--table mw --row 0.5"
CHEAP = f"{CHEAP_ROW} --quick --profile fast"


class Xtask(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def xtask(self, arguments: str, code: int = 0) -> str:
        ended = subprocess.run(
            [XTASK, *arguments.split()],
            cwd=self.folder,
            env=os.environ | {"MPC2_BENCH": BENCH},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        self.assertEqual(ended.returncode, code, f"{arguments}: {ended.stderr}")
        return ended.stdout

    def rows(self, arguments: str) -> list[Json]:
        self.xtask(f"{arguments} --json rows")
        rows: list[Json] = json.loads((self.folder / "rows").read_text())
        for row in rows:
            self.assertEqual({name: type(row.get(name)) for name in FIELDS}, FIELDS)
        return rows

    def test_the_defaults_are_every_profile_at_full_size_on_loopback(self) -> None:
        rows = self.rows(f"bench {CHEAP_ROW}")
        self.assertEqual([row["profile"] for row in rows], ["paper", "paper-silent", "fast"])
        expected = {"table": "mw", "row": "0.5", "link": "none", "emulator": "none"}
        self.assertEqual(rows[0], rows[0] | expected | {"elements": 1 << 20})
        for file in ["report.md", "rows.json", "traffic.svg", "time.svg", "error.svg"]:
            self.assertTrue((self.folder / "target/bench/none" / file).exists(), file)

    def test_the_default_tables_are_all_but_functions(self) -> None:
        names = "--row 0.5 --row 16 --row 128x768 --row gelu"
        rows = self.rows(f"bench {names} --quick --profile fast")
        tables = [row["table"] for row in rows]
        self.assertEqual(tables, ["mw", "div", "sin", "exp", "softmax", "layers"])

    def test_tables_rows_and_profiles_are_chosen_by_name(self) -> None:
        tables = ["mw", "div", "sin", "exp", "softmax", "layers", "functions"]
        chosen = " ".join(f"--table {table}" for table in tables)
        profiles = "--profile paper --profile paper-silent --profile fast"
        (row,) = self.rows(f"bench {chosen} {profiles} --row relu --quick")
        self.assertEqual((row["table"], row["elements"]), ("functions", 1 << 14))

    def test_every_released_row_is_still_there(self) -> None:
        released = {
            row for file in HERE.glob("*/rows.txt") for row in file.read_text().splitlines()
        }
        self.assertTrue(released)
        self.assertEqual(released - set(Checkout().benchmark_rows()), set())

    def test_sizes_and_settings_are_taken(self) -> None:
        (row,) = self.rows(f"bench {CHEAP} --scale 2 --repeat 2 --tls --threads 2 --out there")
        self.assertEqual(row["elements"], 1 << 17)
        self.assertIn("TLS: on", (self.folder / "there/report.md").read_text())

    def test_the_default_phase_is_all(self) -> None:
        phases = ["", "--phase all", "--phase online", "--phase cots"]
        default, whole, online, cots = (self.rows(f"bench {CHEAP} {p}")[0]["bytes"] for p in phases)
        self.assertEqual(default, whole)
        self.assertLess(max(online, cots), whole)

    def test_links_are_emulated(self) -> None:
        for command, link in [
            ("bench-lan", "lan"),
            ("bench-wan", "wan"),
            ("bench --link lan", "lan"),
            ("bench --link=500mbit,2ms", "500mbit,2ms"),
        ]:
            (row,) = self.rows(f"{command} --emulator relay {CHEAP}")
            self.assertEqual((row["link"], row["emulator"]), (link, "relay"))
        # Plain loopback needs no emulator, so this works without netem.
        self.rows(f"bench --link none --emulator netem {CHEAP}")

    def test_two_hosts_each_play_a_party(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"127.0.0.1:{free.getsockname()[1]}"
        with ThreadPoolExecutor() as pool:
            zero = pool.submit(self.xtask, f"bench {CHEAP} --party 0 --listen {address}")
            (row,) = self.rows(f"bench {CHEAP} --party 1 --connect {address}")
            zero.result()
        self.assertEqual(row["link"], "hosts")

    def test_the_check_takes_its_flags(self) -> None:
        self.xtask("check --only mw/0.5")
        (self.folder / "empty").touch()
        self.xtask("check --only mw/0.5 --baseline empty", code=1)

    def test_the_help_gives_what_no_quick_run_shows(self) -> None:
        for asked in ["", "help", "-h", "--help"]:
            self.assertIn("bench-lan", self.xtask(asked))
        self.assertRegex(self.xtask("check -h"), r"\s--bless\s")
        defaults = re.findall(r"--(\w+) <\w+>[^<]*\[default: (\w+)\]", self.xtask("bench --help"))
        self.assertLessEqual({("repeat", "1"), ("threads", "1")}, set(defaults))

    def test_every_failure_is_1(self) -> None:
        for arguments in [
            "no-such-command",
            "bench --no-such-flag",
            "bench --link no-such-link",
            "bench --emulator no-such-emulator",
            "bench --row no-such-row",
            "check --only no-such-case",
        ]:
            self.xtask(arguments, code=1)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
