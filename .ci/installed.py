"""Tries the package that is installed: the Python examples of the README and the manual, and the
command that comes with it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

root = Path(__file__).resolve().parents[1]
pages = [(root / name).read_text() for name in ("README.md", "docs/python.md")]
examples = {page.split("```python\n")[1].split("```")[0] for page in pages if "```python" in page}
path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])

with tempfile.TemporaryDirectory() as elsewhere:
    for example in examples:
        subprocess.run([sys.executable, "-c", example], cwd=elsewhere, check=True)
    command = ["mpc2", "eval", "abs", "-"]
    printed = subprocess.check_output(command, input="x\n-3\n", text=True, env={"PATH": path})
    assert printed == "3\n", printed
print(f"{len(examples)} examples and the command ran")
