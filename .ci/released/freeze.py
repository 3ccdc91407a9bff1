"""Writes the programs that hold a release's API, and proves that the release compiles them.

Usage: python3 .ci/released/freeze.py [CHECKOUT OF THE RELEASE]
"""

import re
import sys
from pathlib import Path

from checkout import DEFAULT_FEATURES, HERE, Checkout, Json
from claims import Claim, claims_of

HEAD = [
    "// Written by `../freeze.py`. Each line is a use that the release allowed. Never edit it.",
    "#![allow(warnings)]",
    'include!("../prelude.rs");',
]


def main() -> None:
    checkout = Checkout(Path(sys.argv[1])) if sys.argv[1:] else Checkout()
    (version,) = {package["version"] for package in checkout.libraries.values()}
    folder = HERE / version
    manifest = folder / "manifest.txt"
    if manifest.exists():
        raise SystemExit(f"{version} is frozen already, in {folder}")

    full = claims_of(checkout.documentation(defaults=True))
    bare = claims_of(checkout.documentation(defaults=False))
    programs = {}
    for name, claims, always in zip(checkout.libraries, full, bare, strict=True):
        programs[folder / f"{name}.rs"] = [
            claim._replace(needs_defaults=claim not in always) for claim in claims
        ]
    folder.mkdir(exist_ok=True)
    for defaults in (True, False):
        while drop_false_guesses(checkout, programs, defaults):
            pass

    (folder / "rows.txt").write_text("".join(f"{row}\n" for row in checkout.benchmark_rows()))

    # A dependency whose types are in the API cannot move to an incompatible version.
    text = "".join(program.read_text() for program in programs)
    named = {crate.replace("_", "-") for crate in re.findall(r"(?<![\w:])(\w+)::", text)}
    public = named - checkout.libraries.keys()
    facts = [f for f in checkout.manifest_facts() if " gives " in f or f.split()[2] in public]
    manifest.write_text("".join(f"{fact}\n" for fact in sorted(facts)))
    print(f"Wrote {sum(map(len, programs.values()))} claims to {folder}.")


def drop_false_guesses(
    checkout: Checkout, programs: dict[Path, list[Claim]], defaults: bool
) -> bool:
    """Writes and compiles the programs, and says whether any claim had to go."""
    for program, claims in programs.items():
        program.write_text("\n".join(HEAD + [line(claim) for claim in claims]) + "\n")
    false = set()
    for program, error in checkout.errors(list(programs), defaults):
        claim = programs[program][line_number(program, error) - 1 - len(HEAD)]
        if not claim.guess:
            raise SystemExit(f"the release does not compile this claim:\n{error['rendered']}")
        false.add(claim)
    for claim in sorted(false):
        print(f"Not so in this release: {claim.guess}")
    for claims in programs.values():
        claims[:] = [claim for claim in claims if claim not in false]
    return bool(false)


def line(claim: Claim) -> str:
    condition = f"#[cfg({DEFAULT_FEATURES})] " if claim.needs_defaults else ""
    return f"{condition}const _: () = {{ {claim.code} }};"


def line_number(program: Path, error: Json) -> int:
    spans = [span for span in error["spans"] if span["file_name"] == str(program)]
    if not spans:
        raise SystemExit(error["rendered"])
    return int(spans[0]["line_start"])


if __name__ == "__main__":
    main()
