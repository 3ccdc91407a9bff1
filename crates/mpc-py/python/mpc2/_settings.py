"""How to reach a peer, and how to compute with it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict

from . import _core
from ._errors import InputError

File: TypeAlias = str | os.PathLike[str]
Link: TypeAlias = Literal["fast", "medium", "slow"]

# Two parties of one process see each other go, so they may wait for as long as is allowed.
FOREVER = 1e7


class Connection(TypedDict, total=False):
    """The keyword arguments that all ways to a peer have. `connect` describes them."""

    key: File
    cert: File
    peer: File | Sequence[File]
    plaintext: bool
    link: Link
    threads: int
    timeout: float


@dataclass(frozen=True)
class Settings:
    """It names the key's file and never holds the key, so it may go to a Dask worker."""

    key: File | None = None
    cert: File | None = None
    peer: File | Sequence[File] = ()
    plaintext: bool = False
    link: Link = "medium"
    threads: int = 1
    timeout: float = 60.0

    def compiled(self) -> _core.Settings:
        settings = _core.Settings(self.link, self.threads, self.timeout)
        peers = [self.peer] if isinstance(self.peer, str | os.PathLike) else list(self.peer or ())
        if self.plaintext and not (self.key or self.cert or peers):
            return settings
        if self.plaintext or not self.key or not peers:
            raise InputError("give either key= and peer=, or plaintext=True")
        return settings.with_tls(self.key, self.cert, peers)


def keygen(name: File) -> tuple[Path, Path]:
    """Writes a private key to `NAME.key` and its certificate to `NAME.crt`, and gives both paths.

    Keep the key, and give the certificate to the peer.

    Raises:
        InputError: if either file exists.
    """
    key, certificate = _core.keygen(name)
    return Path(key), Path(certificate)
