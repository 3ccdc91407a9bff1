"""A progress bar for a terminal or a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

# Work that ends within so many seconds shows nothing.
DELAY = 1.0
_REFRESH = 0.2
_WIDTH = 30


class Progress:
    """One line that is drawn over and over, and wiped at the end."""

    def __init__(self, wanted: bool | None) -> None:
        """With `None`, it shows in a terminal or a notebook, and not in a log."""
        self._wanted = wanted
        self._start: float | None = None
        self._due = 0.0
        self._drawn = 0

    @contextmanager
    def showing(self) -> Iterator[None]:
        self._start = time.monotonic()
        self._due = self._start + DELAY
        try:
            yield
        finally:
            self._start = None
            if self._drawn:
                self._write(" " * self._drawn + "\r")
                self._drawn = 0

    def update(self, fraction: float) -> None:
        now = time.monotonic()
        if self._start is None or now < self._due:
            return
        self._due = now + _REFRESH
        bar = "=" * int(fraction * _WIDTH)
        line = f"computing [{bar:<{_WIDTH}}] {fraction:4.0%}, {now - self._start:.0f} s"
        self._drawn = len(line)
        self._write(line)

    def _write(self, line: str) -> None:
        if stream := self._stream():
            stream.write("\r" + line)
            stream.flush()

    def _stream(self) -> TextIO | None:
        if self._wanted is False:
            return None
        # A notebook paints standard error red.
        if type(sys.stdout).__module__.startswith("ipykernel"):
            return sys.stdout
        return sys.stderr if self._wanted or (sys.stderr and sys.stderr.isatty()) else None
