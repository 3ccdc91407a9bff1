"""Rust source for the types, bounds and generics of rustdoc's JSON."""

from dataclasses import dataclass, field, replace
from typing import Any

from checkout import Json

# An item's path where it is defined, through private modules.
Origin = tuple[str, ...]


def tagged(value: Json | str) -> tuple[str, Any]:
    """The variant and the content of one of the JSON's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


@dataclass(frozen=True)
class Syntax:
    crate: Json
    ours: set[str]
    public: dict[Origin, str]
    # What to write for `Self`, and for a lifetime that is left out.
    written: dict[str, str] = field(default_factory=dict)
    # Bounds to add to each `impl Trait`.
    extra: tuple[str, ...] = ()

    def writing(self, name: str, text: str) -> "Syntax":
        return replace(self, written=self.written | {name: text})

    def origin(self, id: int) -> Origin:
        return tuple(self.crate["paths"][str(id)]["path"])

    def can_name(self, id: int) -> bool:
        origin = self.origin(id)
        return origin[0] not in self.ours or origin in self.public

    def name(self, id: int) -> str:
        origin = self.origin(id)
        if origin[0] in self.ours:
            return self.public[origin]
        # Other crates define an item in a private module, and export it near their root.
        crate, *modules, name = origin
        if crate in ("core", "alloc", "std"):
            return "::".join(["std", *modules[:1], name])
        return "::".join([crate, *modules[:-1][:1], name])

    def path(self, path: Json, *more: str) -> str:
        name = self.name(path["id"])
        kind, given = tagged(path["args"] or "none")
        if kind == "parenthesized":
            inner = self.writing("'_", "'_")
            return f"{name}({inner.types(given['inputs'])}){inner.result(given['output'])}"
        arguments = [self.argument(argument) for argument in given["args"]] if given else []
        for constraint in given["constraints"] if given else []:
            value = self.type(constraint["binding"]["equality"]["type"])
            arguments.append(f"{constraint['name']} = {value}")
        return name + angled([*arguments, *more])

    def argument(self, argument: Json) -> str:
        kind, value = tagged(argument)
        if kind == "lifetime":
            return self.lifetime(value)
        return self.type(value) if kind == "type" else str(value["expr"])

    def lifetime(self, name: str | None) -> str:
        return self.written.get(name or "'_", name or "'_")

    def type(self, node: Json) -> str:
        kind, it = tagged(node)
        match kind:
            case "primitive" | "generic":
                return self.written.get(it, it)
            case "resolved_path":
                return self.path(it)
            case "tuple":
                return f"({self.types(it)}{',' if len(it) == 1 else ''})"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "borrowed_ref":
                lifetime = f"{self.lifetime(it['lifetime'])} ".replace("'_ ", "")
                target = self.type(it["type"])
                if target.startswith(("impl ", "dyn ")):
                    target = f"({target})"
                return f"&{lifetime}{'mut ' if it['is_mutable'] else ''}{target}"
            case "impl_trait":
                return "impl " + " + ".join([*self.bounds(it), *self.extra])
            case "dyn_trait":
                bounds = [self.path(bound["trait"]) for bound in it["traits"]]
                bounds += [self.lifetime(it["lifetime"])] if it["lifetime"] else []
                return "dyn " + " + ".join(bounds)
            case "qualified_path":
                return f"<{self.type(it['self_type'])} as {self.path(it['trait'])}>::{it['name']}"
            case "function_pointer":
                inner = self.writing("'_", "'_")
                inputs = inner.types([node for _, node in it["sig"]["inputs"]])
                return f"fn({inputs}){inner.result(it['sig']['output'])}"
        raise SystemExit(f"cannot write a type of the kind {kind}")

    def types(self, nodes: list[Json]) -> str:
        return ", ".join(map(self.type, nodes))

    def result(self, node: Json | None) -> str:
        return f" -> {self.type(node)}" if node else ""

    def bounds(self, bounds: list[Json]) -> list[str]:
        """Those that a user can name, which leaves out the seal of a trait."""
        written = []
        for kind, it in map(tagged, bounds):
            if kind == "outlives":
                written.append(self.lifetime(it))
            elif kind == "trait_bound" and self.can_name(it["trait"]["id"]):
                lifetimes = angled([parameter["name"] for parameter in it["generic_params"]])
                prefix = "?" if it["modifier"] == "maybe" else lifetimes and f"for{lifetimes} "
                written.append(prefix + self.path(it["trait"]))
        return written

    def generics(self, generics: Json) -> "Generics":
        found = Generics()
        for parameter in generics["params"]:
            name = parameter["name"]
            kind, it = tagged(parameter["kind"])
            if kind == "lifetime":
                found.lifetimes.append(name)
                found.require(name, it["outlives"])
            elif kind == "const":
                found.constants[name] = self.type(it["type"])
                found.names.append(name)
            elif not it["is_synthetic"]:
                found.names.append(name)
                found.require(name, self.bounds(it["bounds"]))
        for kind, it in map(tagged, generics["where_predicates"]):
            if kind == "bound_predicate":
                found.require(self.type(it["type"]), self.bounds(it["bounds"]))
            else:
                found.require(it["lifetime"], it["outlives"])
        return found


@dataclass
class Generics:
    lifetimes: list[str] = field(default_factory=list)
    # Of types and constants, in their order.
    names: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    predicates: list[str] = field(default_factory=list)

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(
            self.lifetimes + other.lifetimes,
            self.names + other.names,
            self.constants | other.constants,
            self.predicates + other.predicates,
        )

    def require(self, subject: str, bounds: list[str]) -> None:
        if bounds:
            self.predicates.append(f"{subject}: {' + '.join(bounds)}")

    def arguments(self) -> str:
        return angled(self.lifetimes + self.names)

    def function(self, inputs: str, result: str, body: str, name: str = "f") -> str:
        names = [
            f"const {n}: {self.constants[n]}" if n in self.constants else n for n in self.names
        ]
        clause = f" where {', '.join(self.predicates)}" if self.predicates else ""
        return f"fn {name}{angled(self.lifetimes + names)}({inputs}){result}{clause} {{ {body} }}"


def angled(arguments: list[str]) -> str:
    return f"<{', '.join(arguments)}>" if arguments else ""
