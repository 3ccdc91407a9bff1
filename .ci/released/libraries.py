"""Prints a line for each published library: its name, and those of ours that it brings with it."""

from checkout import Checkout

LIBRARIES = Checkout().libraries


def brought(name: str) -> set[str]:
    direct = [
        dependency["name"]
        for dependency in LIBRARIES[name]["dependencies"]
        if "path" in dependency and dependency["kind"] is None
    ]
    return set(direct).union(*map(brought, direct))


# Those with the fewest come first, so that each builds on the one before.
for library in sorted(LIBRARIES, key=lambda name: len(brought(name))):
    print(library, *sorted(brought(library)))
