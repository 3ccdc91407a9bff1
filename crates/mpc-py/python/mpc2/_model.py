"""ONNX models. Server and client speak as `mpc2 serve` and `mpc2 infer` do, and mix with them."""

from __future__ import annotations

import operator
import os
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _arrays, _core
from ._arrays import Array, ShapeLike
from ._errors import InputError, PeerError
from ._progress import Progress
from ._session import Cost, check_frac
from ._settings import FOREVER, Connection, File, Link, Settings, keygen

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


# Arrays by the names of a model's inputs, or the array for its only one.
Inputs: TypeAlias = Mapping[str, npt.ArrayLike] | npt.ArrayLike

_DTYPES = {"b": _arrays.BOOL, "i": _arrays.INTEGER, "f": _arrays.REAL}


@dataclass(frozen=True, repr=False)
class ModelPlan:
    """What a query costs. Printed, it is all that a client learns besides its results."""

    cost: Cost
    report: str

    def __str__(self) -> str:
        return self.report

    def __repr__(self) -> str:
        return f"<mpc2.ModelPlan, {self.cost.bytes} bytes, {self.cost.flights} flights>"


class Model:
    """An ONNX file, at the party that owns its weights.

    Args:
        frac: the fraction bits of every shared real.
        ranges: public ranges by the names of inputs, or of inner tensors, which saturate there.
            Indices and masks need none.
        calibrate: samples of each input, stacked along the first axis, for where no range can be
            proved.

    Raises:
        InputError: if the file cannot be read, or has an operator that is not supported.
    """

    def __init__(
        self,
        path: File,
        *,
        frac: int = 12,
        ranges: Mapping[str, tuple[float, float]] | None = None,
        calibrate: Inputs | None = None,
    ) -> None:
        limits = {name: _arrays.limits(ends) for name, ends in (ranges or {}).items()}
        samples = [] if calibrate is None else _packed(calibrate)
        self._core = _core.Model(path, check_frac(frac), limits, samples)
        self._path = os.fspath(path)

    @property
    def inputs(self) -> dict[str, tuple[int | None, ...] | None]:
        """The shape of each input, with `None` for what the client chooses."""
        return {name: None if axes is None else tuple(axes) for name, axes in self._core.inputs}

    @property
    def outputs(self) -> list[str]:
        return self._core.outputs

    def plan(
        self,
        shapes: Mapping[str, ShapeLike] | None = None,
        outputs: Sequence[str] = (),
        *,
        link: Link = "medium",
    ) -> ModelPlan:
        """Plans a query with inputs of these shapes, for these outputs or all. It sends nothing."""
        lengths = {name: _arrays.lengths(shape) for name, shape in (shapes or {}).items()}
        settings = Settings(plaintext=True, link=link).compiled()
        report, costs = self._core.describe(lengths, _names(outputs), settings)
        return ModelPlan(sum((Cost(*cost) for cost in costs), Cost()), report)

    def serve(self, address: str, *, clients: int = 4, **connection: Unpack[Connection]) -> Server:
        """Starts to answer queries at `HOST:PORT`, so many `clients` at once, in the background.

        The other arguments are those of `connect`, and `peer` may list several certificates.
        """
        if operator.index(clients) < 1:
            raise InputError("clients is at least 1")
        return Server(_core.Server(self._core, address, Settings(**connection).compiled()), clients)

    @staticmethod
    def query(
        address: str,
        inputs: Inputs,
        outputs: Sequence[str] = (),
        *,
        progress: bool | None = None,
        **connection: Unpack[Connection],
    ) -> dict[str, Array]:
        """Asks the server at `HOST:PORT` for these outputs or all, which only this side learns.

        The server sees the shapes of `inputs`. The other arguments are those of `connect`.

        Raises:
            InputError: if the inputs do not fit the model.
            PeerError: if the server cannot be reached, refuses or fails.
        """
        line = _core.Line.connect(address, Settings(**connection).compiled())
        bar = Progress(progress)
        with bar.showing():
            answer = _core.ask(line, _packed(inputs), _names(outputs), bar.update)
        return {name: _arrays.unpacked(values, _DTYPES[kind]) for name, values, kind in answer}

    def run_local(
        self, inputs: Inputs, outputs: Sequence[str] = (), *, progress: bool | None = None
    ) -> dict[str, Array]:
        """Serves and makes one query on this machine's loopback, with the real protocols."""
        with tempfile.TemporaryDirectory() as folder:
            # So that no other program on this machine can be either end.
            near, far = (keygen(os.path.join(folder, name)) for name in ("client", "server"))
            ours: Connection = {"key": near[0], "peer": far[1], "timeout": FOREVER}
            with self.serve("127.0.0.1:0", key=far[0], peer=near[1], timeout=FOREVER) as server:
                try:
                    return self.query(server.address, inputs, outputs, progress=progress, **ours)
                except PeerError as error:
                    refusal = error
        # A server keeps to itself why it has no plan. Here its owner may know.
        named = inputs if isinstance(inputs, Mapping) else dict.fromkeys(self.inputs, inputs)
        self.plan({name: np.shape(values) for name, values in named.items()}, outputs)
        raise refusal

    def __repr__(self) -> str:
        return f"<mpc2.Model {self._path!r}, inputs {self.inputs}, outputs {self.outputs}>"


class Server:
    """A model that is being served, until `close` or the end of a `with`. See `Model.serve`."""

    def __init__(self, core: _core.Server, clients: int) -> None:
        self._address = core.address
        self._stop, self._stopped = threading.Event(), threading.Event()
        self._error: Exception | None = None
        threading.Thread(target=self._run, args=(core, clients), daemon=True).start()

    @property
    def address(self) -> str:
        """`HOST:PORT` as it was bound, which tells the port that 0 has become."""
        return self._address

    def wait(self) -> None:
        """Blocks until the server is closed, or until Ctrl-C."""
        self._stopped.wait()
        if self._error:
            raise self._error

    def close(self) -> None:
        """Frees the port, and cuts off any query that is under way."""
        self._stop.set()
        self.wait()

    def _run(self, core: _core.Server, clients: int) -> None:
        try:
            core.run(clients, lambda _: self._stop.is_set())
        except Exception as error:  # noqa: BLE001 (`wait` raises it)
            self._error = error
        finally:
            self._stopped.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<mpc2.Server at {self.address}{', closed' if self._stopped.is_set() else ''}>"


def _packed(inputs: Inputs) -> list[tuple[str | None, _core.Array]]:
    named = inputs.items() if isinstance(inputs, Mapping) else [(None, inputs)]
    return [(name, _arrays.packed(values)) for name, values in named]


def _names(outputs: Sequence[str]) -> list[str]:
    return [outputs] if isinstance(outputs, str) else list(outputs)
