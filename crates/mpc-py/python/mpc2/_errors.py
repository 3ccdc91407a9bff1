"""The package's exceptions. No message holds a secret."""


class Error(Exception):
    """Any failure of mpc2's own."""


class InputError(Error, ValueError):
    """An argument, an array or a file cannot be used."""


class RangeError(InputError):
    """Some values may be too large for a ring, or outside the domain of a function."""


class PeerError(Error, ConnectionError):
    """The peer failed, never came, or runs another program. The party is closed."""


class BlockError(Error):
    """A block of a Dask array could not be computed."""
