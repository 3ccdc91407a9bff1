"""Fails if a program that was written against any release would no longer compile."""

import sys

from checkout import HERE, Checkout


def main() -> int:
    checkout = Checkout()
    facts = checkout.manifest_facts()
    manifests = sorted(HERE.glob("*/manifest.txt"))
    faults = [] if manifests else ["no release is frozen"]
    for manifest in manifests:
        release = manifest.parent
        lost = set(manifest.read_text().splitlines()) - facts
        faults += [f"{release.name}: no longer true: {fact}" for fact in sorted(lost)]
        if lost:
            continue
        programs = sorted(release.glob("*.rs"))
        errors = checkout.errors(programs, True) or checkout.errors(programs, False)
        faults += [error["rendered"] for _, error in errors]
    for fault in faults:
        print(fault, file=sys.stderr)
    releases = ", ".join(manifest.parent.name for manifest in manifests)
    print(f"The API of {releases} is {'broken' if faults else 'whole'}.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
