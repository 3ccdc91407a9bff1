"""NumPy code on secret shares, between two parties and with no dealer.

Both parties run the same program on a `Party`, which `connect`, `listen` or `run_local` gives.
`Party.input` makes tensors, NumPy's operators and functions work on them, and `Tensor.reveal`
opens a result. `Model` serves and queries ONNX files, and `mpc2.dask` pairs two Dask clusters.
"""

from . import _core
from ._errors import BlockError, Error, InputError, PeerError, RangeError
from ._functions import (
    erf,
    exp_neg,
    gelu,
    gelu_tanh,
    hard_sigmoid,
    hard_swish,
    layer_norm,
    leaky_relu,
    log_softmax,
    logsumexp,
    relu,
    rms_norm,
    rsqrt,
    sigmoid,
    silu,
    smooth,
    softmax,
    softplus,
)
from ._meeting import connect, listen, run_local
from ._model import Model, ModelPlan, Server
from ._party import Party
from ._session import Cost
from ._settings import keygen
from ._tensor import Tensor

__version__ = _core.VERSION

__all__ = [
    "BlockError",
    "Cost",
    "Error",
    "InputError",
    "Model",
    "ModelPlan",
    "Party",
    "PeerError",
    "RangeError",
    "Server",
    "Tensor",
    "connect",
    "erf",
    "exp_neg",
    "gelu",
    "gelu_tanh",
    "hard_sigmoid",
    "hard_swish",
    "keygen",
    "layer_norm",
    "leaky_relu",
    "listen",
    "log_softmax",
    "logsumexp",
    "relu",
    "rms_norm",
    "rsqrt",
    "run_local",
    "sigmoid",
    "silu",
    "smooth",
    "softmax",
    "softplus",
]
