"""For each public item in rustdoc's JSON, the code that uses all that it promises."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from checkout import Json
from syntax import Generics, Origin, Syntax, angled, tagged

# The version of the JSON that the pinned toolchain writes.
FORMAT = 57

# Traits that a stable program cannot name, or gains nothing by.
UNUSABLE = {"Drop", "Freeze", "StructuralPartialEq", "UnsafeUnpin"}

THREAD_SAFE = ("Send", "Sync")


class Claim(NamedTuple):
    code: str
    # What it says, if only the compiler can tell whether that is so.
    guess: str = ""
    needs_defaults: bool = False


def claims_of(crates: list[Json]) -> list[list[Claim]]:
    """The claims of each crate."""
    if any(crate["format_version"] != FORMAT for crate in crates):
        raise SystemExit(f"rustdoc's JSON is no longer of version {FORMAT}; adapt these scripts")
    ours = {crate["index"][str(crate["root"])]["name"] for crate in crates}
    public: dict[Origin, str] = {(name,): name for name in ours}
    libraries = [Library(Syntax(crate, ours, public)) for crate in crates]
    for library in libraries:
        for path, id in library.exports:
            if str(id) in library.index:
                public.setdefault(library.syntax.origin(id), path)
    return [list(dict.fromkeys(library.claims())) for library in libraries]


class Library:
    def __init__(self, syntax: Syntax) -> None:
        self.syntax = syntax
        self.index: dict[str, Json] = syntax.crate["index"]
        root = self.index[str(syntax.crate["root"])]
        self.exports = sorted(self.walk(root, root["name"]))

    def items(self, ids: list[int | None]) -> list[Json]:
        return [self.index[str(id)] for id in ids if id is not None]

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, int]]:
        """Each public path below a module, and its item."""
        for item in self.items(module["inner"]["module"]["items"]):
            kind, it = tagged(item["inner"])
            name, id = (it["name"], it["id"]) if kind == "use" else (item["name"], item["id"])
            target = self.index.get(str(id))
            if kind == "use" and it["is_glob"]:
                if not target:
                    raise SystemExit(f"cannot follow the glob of {it['source']}")
                yield from self.walk(target, prefix)
                continue
            yield f"{prefix}::{name}", id
            if target and "module" in target["inner"]:
                yield from self.walk(target, f"{prefix}::{name}")

    def claims(self) -> Iterator[Claim]:
        syntax = self.syntax
        for path, id in self.exports:
            if syntax.name(id) != path:
                yield Claim(f"same!({path}, {syntax.name(id)});")
                continue
            item = self.index[str(id)]
            kind, it = tagged(item["inner"])
            match kind:
                case "module":
                    yield Claim(f"use {path} as _;")
                case "function":
                    yield from calls(syntax, path, it, Generics())
                case "constant":
                    yield constant(syntax, path, it, Generics())
                case "type_alias":
                    generics = syntax.generics(it["generics"])
                    yield equal(generics, path + generics.arguments(), syntax.type(it["type"]))
                    yield from defaults(syntax, path, it["generics"])
                case "struct" | "enum":
                    yield from self.data(path, item)
                case "trait":
                    yield from self.trait(path, it)
                case _:
                    raise SystemExit(f"cannot freeze {path}, a {kind}")

    def data(self, path: str, item: Json) -> Iterator[Claim]:
        kind, it = tagged(item["inner"])
        generics = self.syntax.generics(it["generics"])
        whole = path + generics.arguments()
        syntax = self.syntax.writing("Self", whole)
        yield from defaults(syntax, path, it["generics"])
        if kind == "struct":
            yield from self.fields(syntax, generics, path, item)
        else:
            variants = {f"{path}::{v['name']}": v for v in self.items(it["variants"])}
            for name, variant in variants.items():
                yield from self.fields(syntax, generics, name, variant)
            if not it["has_stripped_variants"] and "non_exhaustive" not in item["attrs"]:
                arms = " | ".join(f"{name} {{ .. }}" for name in variants)
                yield Claim(generics.function(f"x: {whole}", "", f"let ({arms}) = x;"))
            if all(v["inner"]["variant"]["kind"] == "plain" for v in variants.values()):
                yield from discriminants(variants)
        yield from self.impls(it["impls"], generics.predicates)

    def fields(self, syntax: Syntax, generics: Generics, path: str, item: Json) -> Iterator[Claim]:
        """Reads each field of a struct or a variant, and builds one if a user can."""
        whole = syntax.written["Self"]
        shape, content = tagged(tagged(item["inner"])[1]["kind"])
        ids = content if shape == "tuple" else content["fields"] if content else []
        types = {f["name"]: syntax.type(f["inner"]["struct_field"]) for f in self.items(ids)}
        pattern = "".join(f"{name}: a{n}, " for n, name in enumerate(types))
        reads = "".join(f"let _: &{type} = exact(a{n}); " for n, type in enumerate(types.values()))
        read = f"if let {path} {{ {pattern}.. }} = x {{ {reads}}}"
        yield Claim(generics.function(f"x: &{whole}", "", read))

        hidden = None in ids or isinstance(content, dict) and content["has_stripped_fields"]
        if hidden or "non_exhaustive" in item["attrs"]:
            return
        if shape == "tuple":
            path += f"({', '.join(f'a{n}' for n in range(len(types)))})"
        elif content:
            path += f" {{ {pattern}}}"
        inputs = ", ".join(f"a{n}: {type}" for n, type in enumerate(types.values()))
        yield Claim(generics.function(inputs, f" -> {whole}", path))

    def impls(self, ids: list[int | None], of_type: list[str]) -> Iterator[Claim]:
        """Uses each method and constant, and each trait. Traits on like terms share a line."""
        traits: dict[str, list[str]] = {}
        for impl in (item["inner"]["impl"] for item in self.items(ids)):
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            whole = self.syntax.type(impl["for"])
            syntax = self.syntax.writing("Self", whole)
            generics = syntax.generics(impl["generics"])
            if impl["is_synthetic"]:
                # rustdoc leaves the type's own bounds out of an auto trait's.
                generics.predicates += of_type
            members = self.items(impl["items"])
            trait = impl["trait"]
            if not trait:
                yield from uses(syntax, f"<{whole}>", members, generics)
            elif syntax.can_name(trait["id"]) and syntax.origin(trait["id"])[-1] not in UNUSABLE:
                types = [
                    f"{name} = {syntax.type(it['type'])}"
                    for name, it in of_kind("assoc_type", members)
                ]
                template = generics.function(f"x: {whole}", " -> impl @", "x")
                traits.setdefault(template, []).append(syntax.path(trait, *types))
        for template, names in traits.items():
            # One `impl` cannot bind the associated types of a trait and of its supertrait.
            alone = [name for name in names if "<" in name or name.endswith("Mut")]
            together = " + ".join(sorted(set(names) - set(alone)))
            yield from (Claim(template.replace("@", b)) for b in [together, *alone] if b)

    def trait(self, path: str, it: Json) -> Iterator[Claim]:
        syntax = self.syntax.writing("Self", "This")
        generics = syntax.generics(it["generics"])
        path += generics.arguments()
        generics += Generics(names=["This"], predicates=[f"This: {path}"])
        members = self.items(it["items"])
        supertraits = " + ".join(["Sized", *syntax.bounds(it["bounds"])])
        yield Claim(generics.function("x: This", f" -> impl {supertraits}", "x"))
        yield from uses(syntax, f"<This as {path}>", members, generics)
        yield from self.impls(it["implementations"], [])

        types = [f"{name} = ()" for name, _ in of_kind("assoc_type", members)]
        if it["is_dyn_compatible"]:
            yield Claim(f"fn f(_: &dyn {path}{angled(types)}) {{}}", f"{path} has trait objects")
        required = [f"type {binding};" for binding in types]
        for name, member in of_kind("assoc_const", members):
            if member["value"] is None:
                required.append(f"const {name}: {syntax.type(member['type'])} = todo!();")
        for name, function in of_kind("function", members):
            if not function["has_body"]:
                inputs = ", ".join(f"{n}: {syntax.type(t)}" for n, t in function["sig"]["inputs"])
                result = syntax.result(function["sig"]["output"])
                own = syntax.generics(function["generics"])
                required.append(qualifier(function) + own.function(inputs, result, "todo!()", name))
        code = f"struct This; impl {path} for This {{ {' '.join(required)} }}"
        yield Claim(code, f"a user's empty type can implement {path}")


def of_kind(kind: str, items: list[Json]) -> list[tuple[str, Json]]:
    return [(item["name"], item["inner"][kind]) for item in items if kind in item["inner"]]


def uses(syntax: Syntax, owner: str, members: list[Json], generics: Generics) -> Iterator[Claim]:
    for name, it in of_kind("assoc_const", members):
        yield constant(syntax, f"{owner}::{name}", it, generics)
    for name, it in of_kind("function", members):
        yield from calls(syntax, f"{owner}::{name}", it, generics)


def constant(syntax: Syntax, path: str, it: Json, generics: Generics) -> Claim:
    result = syntax.writing("'_", "'static").result(it["type"])
    return Claim("const " + generics.function("", result, f"exact({path})"))


def calls(syntax: Syntax, path: str, it: Json, outer: Generics) -> Iterator[Claim]:
    """A function of the same signature that calls it, and one that sends its future."""
    own = syntax.generics(it["generics"])
    generics = outer + own
    inputs, output = it["sig"]["inputs"], it["sig"]["output"]

    # Outside an `impl`, the result's borrow of `self` must be spelled out.
    receiver = syntax
    if inputs and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]:
        lifetime = inputs[0][1]["borrowed_ref"]["lifetime"]
        receiver = syntax.writing("'_", lifetime or "'this")
        generics += Generics(lifetimes=[] if lifetime else ["'this"])

    def parameters(syntax: Syntax) -> str:
        types = [(receiver if name == "self" else syntax).type(node) for name, node in inputs]
        return ", ".join(f"a{n}: {type}" for n, type in enumerate(types))

    arguments = ", ".join(f"exact(a{n})" for n in range(len(inputs)))
    call = f"{path}{'::' if own.names else ''}{angled(own.names)}({arguments})"
    is_async = it["header"]["is_async"]
    body = f"{call}.await" if is_async else call
    result = receiver.result(output)
    if "impl " not in result:
        body = f"exact({body})"
    yield Claim(qualifier(it) + generics.function(parameters(syntax), result, body))

    if is_async or "impl " in result:
        for name in generics.names:
            if name not in generics.constants:
                generics.require(name, list(THREAD_SAFE))
        shared = parameters(replace(syntax, extra=THREAD_SAFE))
        code = "async " + generics.function(shared, "", f"send({call});")
        yield Claim(code, f"what {path} returns is Send")


def qualifier(function: Json) -> str:
    return "".join(f"{word} " for word in ("const", "async") if function["header"][f"is_{word}"])


def equal(generics: Generics, first: str, second: str) -> Claim:
    return Claim(generics.function(f"x: {first}", f" -> {second}", "exact(x)"))


def defaults(syntax: Syntax, path: str, generics: Json) -> Iterator[Claim]:
    """The type without its optional parameters is the type with their defaults."""
    values = {
        parameter["name"]: syntax.type(parameter["kind"]["type"]["default"])
        for parameter in generics["params"]
        if parameter["kind"].get("type", {}).get("default")
    }
    if values:
        given = [parameter for parameter in generics["params"] if parameter["name"] not in values]
        short = syntax.generics({"params": given, "where_predicates": []})
        full = angled(short.lifetimes + short.names + list(values.values()))
        yield equal(short, path + short.arguments(), path + full)


def discriminants(variants: dict[str, Json]) -> Iterator[Claim]:
    value = 0
    for name, variant in variants.items():
        given = variant["inner"]["variant"]["discriminant"]
        value = int(given["value"]) if given else value
        yield Claim(f"assert!({name} as i128 == {value});")
        value += 1
