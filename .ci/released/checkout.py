"""What cargo and rustc say about a checkout of the workspace."""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Json = dict[str, Any]

HERE = Path(__file__).resolve().parent
WORKSPACE = HERE.parent.parent

# The condition on a claim that needs the default features.
DEFAULT_FEATURES = "default_features"


class Checkout:
    def __init__(self, root: Path = WORKSPACE) -> None:
        self.root = root
        metadata = json.loads(self.cargo("metadata", "--no-deps", "--format-version=1"))
        self.target = Path(metadata["target_directory"])
        self.libraries: dict[str, Json] = {
            package["name"]: package
            for package in metadata["packages"]
            if package["publish"] is None
            and not any("bin" in target["kind"] for target in package["targets"])
        }

    def cargo(self, *arguments: str, **variables: str) -> str:
        command = ["cargo", "--quiet", *arguments]
        ended = subprocess.run(
            command,
            check=False,
            cwd=self.root,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            text=True,
        )
        if ended.returncode != 0:
            raise SystemExit(f"`{' '.join(command)}` failed")
        return ended.stdout

    def select(self, defaults: bool) -> list[str]:
        features = [] if defaults else ["--no-default-features"]
        return ["--locked", *(f"--package={name}" for name in self.libraries), *features]

    def benchmark_rows(self) -> list[str]:
        """Each row of the benchmarks, in each of its profiles."""
        baseline = (self.root / "crates/mpc-bench/baseline.tsv").read_text()
        cases = [line.split("\t")[0] for line in baseline.splitlines()[1:]]
        return [case for case in cases if " " in case]

    def documentation(self, defaults: bool) -> list[Json]:
        """The rustdoc JSON of each library."""
        selection = self.select(defaults)
        self.cargo("doc", "--no-deps", "--lib", *selection, RUSTDOC=str(HERE / "rustdoc-json"))
        files = [self.target / "doc" / f"{name.replace('-', '_')}.json" for name in self.libraries]
        return [json.loads(file.read_text()) for file in files]

    def manifest_facts(self) -> set[str]:
        """What each feature turns on in our libraries, and the versions of what they use."""
        facts = set()
        for name, package in self.libraries.items():
            for dependency in package["dependencies"]:
                # Versions are compatible up to their first number that is not 0.
                series = re.search(r"(0\.)*\d+", dependency["req"])
                if series and dependency["kind"] is None:
                    facts.add(f"libraries use {dependency['name']} {series[0]}")
            for feature in package["features"]:
                options = [f"--features={feature}", "--edges=normal", "--prefix=none"]
                tree = self.cargo(
                    "tree",
                    "--locked",
                    f"--package={name}",
                    "--no-default-features",
                    *options,
                    "--format={f} {p}",
                )
                for features, crate in re.findall(r"^(\S+) (\S+) ", tree, re.MULTILINE):
                    if crate in self.libraries:
                        facts |= {
                            f"{name}/{feature} gives {crate}/{f}" for f in features.split(",")
                        }
        return facts

    def errors(self, programs: list[Path], defaults: bool) -> list[tuple[Path, Json]]:
        """Checks every library, and then compiles the programs on what that leaves."""
        selection = self.select(defaults)
        output = self.cargo(
            "check", "--lib", *selection, "--message-format=json-render-diagnostics"
        )
        built = {
            message["target"]["name"]: Path(message["filenames"][0])
            for message in map(json.loads, output.splitlines())
            if message["reason"] == "compiler-artifact"
            and message["filenames"][0].endswith(".rmeta")
        }
        command = ["rustc", "--edition=2024", "--crate-type=lib", "--crate-name=frozen"]
        command += ["--emit=metadata", "--error-format=json", "--deny=ambiguous_glob_imports"]
        command += [f"-Ldependency={folder}" for folder in {file.parent for file in built.values()}]
        command += [f"--extern={name}={file}" for name, file in built.items()]
        command += [f"--cfg={DEFAULT_FEATURES}"] if defaults else []
        errors = []
        for program in programs:
            with tempfile.TemporaryDirectory() as scratch:
                arguments = [*command, f"--out-dir={scratch}", str(program)]
                ended = subprocess.run(
                    arguments, check=False, cwd=self.root, capture_output=True, text=True
                )
            messages = [json.loads(line) for line in ended.stderr.splitlines()]
            found = [m for m in messages if m["level"] == "error" and m["spans"]]
            if ended.returncode != 0 and not found:
                raise SystemExit(f"rustc failed on {program}: {ended.stderr}")
            errors += [(program, error) for error in found]
        return errors
