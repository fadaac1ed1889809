"""Records what a release promises: `record.py JSON_FOLDER CODER OUTPUT_FOLDER`.

From rustdoc's JSON it writes `api.rs`, which uses every public item as an outsider could, and so compiles only
while all are there with their types. From the command's help it writes `commands.txt`.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

Json = Any

CRATES = ["coder_nta", "coder_frontends", "coder_middle", "coder_backends", "coder"]
FORMAT_VERSION = 57
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# The first that a flag takes is recorded.
SAMPLE_VALUES = ["1", "a=1", "1Mbps", "a=1Mbps", "a:b", "50%"]
HEADER = """//! The public interface of one release. Written by `record.py`; do not edit.

#![allow(warnings, clippy::all)]
"""


def tagged(value: Json) -> tuple[str, Json]:
    """The variant of one of rustdoc's enums, and its content."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: Iterable[str]) -> str:
    inside = ", ".join(parts)
    return f"<{inside}>" if inside else ""


class Crate:
    def __init__(self, file: Path) -> None:
        self.doc: Json = json.loads(file.read_text())
        if self.doc["format_version"] != FORMAT_VERSION:
            sys.exit(f"{file} has format {self.doc['format_version']}, and this script reads {FORMAT_VERSION}")

    def item(self, number: int) -> Json:
        return self.doc["index"].get(str(number))

    def definition(self, number: int) -> tuple[str, ...]:
        return tuple(self.doc["paths"][str(number)]["path"])

    def exports(self, module: int, prefix: str) -> Iterator[tuple[str, int]]:
        """Every public path below a module. Rustdoc has left out what is hidden."""
        for number in self.item(module)["inner"]["module"]["items"]:
            kind, inner = tagged(self.item(number)["inner"])
            if kind == "use" and inner["is_glob"]:
                sys.exit(f"{prefix} has a glob import, which this script does not follow")
            name, target = (inner["name"], inner["id"]) if kind == "use" else (self.item(number)["name"], number)
            yield f"{prefix}::{name}", target
            if self.item(target) and "module" in self.item(target)["inner"]:
                yield from self.exports(target, f"{prefix}::{name}")


class Syntax:
    """Prints types and signatures with paths that hold outside the crate."""

    def __init__(self, crate: Crate, public: dict[tuple[str, ...], str]) -> None:
        self.crate, self.public = crate, public
        self.self_type = "Self"
        self.elided = "'_"

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def path(self, path: Json, more: Iterable[str] = ()) -> str:
        parts = self.crate.definition(path["id"])
        if parts[0] in CRATES:
            name = self.public[parts]
        elif parts[0] in ("std", "core", "alloc"):
            name = f"std::{parts[1]}::{parts[-1]}"
        else:
            name = f"{parts[0].removesuffix('_core')}::{parts[-1]}"
        kind, args = tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            # A closure's elided lifetimes are its own.
            outer, self.elided = self.elided, "'_"
            text = f"{name}({', '.join(map(self.type, args['inputs']))}){self.result(args['output'])}"
            self.elided = outer
            return text
        given = [self.lifetime(own["lifetime"]) if "lifetime" in own else self.type(own["type"]) for own in args["args"]]
        bound = [f"{own['name']} = {self.type(own['binding']['equality']['type'])}" for own in args["constraints"]]
        return name + angled([*given, *bound, *more])

    def result(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds: Json) -> str:
        def one(kind: str, inner: Json) -> str:
            if kind == "outlives":
                return self.lifetime(inner)
            if kind == "use":
                return f"use<{', '.join(self.lifetime(tagged(own)[1]) for own in inner)}>"
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])

        return " + ".join(one(*tagged(bound)) for bound in bounds)

    def type(self, value: Json) -> str:
        kind, inner = tagged(value)
        if kind == "resolved_path":
            return self.path(inner)
        if kind in ("primitive", "generic"):
            return self.self_type if inner == "Self" else str(inner)
        if kind == "tuple":
            return f"({', '.join(map(self.type, inner))}{',' if len(inner) == 1 else ''})"
        if kind == "slice":
            return f"[{self.type(inner)}]"
        if kind == "array":
            return f"[{self.type(inner['type'])}; {inner['len']}]"
        if kind == "impl_trait":
            return f"impl {self.bounds(inner)}"
        if kind == "dyn_trait":
            traits = [self.path(own["trait"]) for own in inner["traits"]]
            return f"(dyn {' + '.join(traits + [self.lifetime(own) for own in [inner['lifetime']] if own])})"
        if kind == "borrowed_ref":
            start = f"&{self.lifetime(inner['lifetime'])} ".replace("'_ ", "")
            return f"{start}{'mut ' if inner['is_mutable'] else ''}{self.type(inner['type'])}"
        sys.exit(f"this script cannot print a {kind}")

    def generics(self, *lists: Json, lifetimes: Iterable[str] = ()) -> tuple[str, str]:
        """The parameters, and the `where` clause."""
        first, types, clauses = list(lifetimes), [], []
        for generics in lists:
            for parameter in generics["params"]:
                kind, inner = tagged(parameter["kind"])
                if kind == "lifetime":
                    first.append(parameter["name"])
                elif not inner["is_synthetic"]:
                    types.append(f"{parameter['name']}: {self.bounds(inner['bounds'])}".removesuffix(": "))
            for clause in generics["where_predicates"]:
                own = clause["bound_predicate"]
                clauses.append(f"{self.type(own['type'])}: {self.bounds(own['bounds'])}")
        return angled(first + types), f" where {', '.join(clauses)}" if clauses else ""


class Uses(Syntax):
    """Writes the code that depends on each item."""

    def check(self, generics: Json, arguments: str, result: str, body: str) -> str:
        parameters, where = self.generics(generics)
        return f"const _: () = {{ fn f{parameters}({arguments}){result}{where} {{ {body} }} }};"

    def of(self, path: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        if kind == "function":
            yield self.call(path, inner)
        elif kind == "constant":
            yield f"const _: {self.type(inner['type'])} = {path};"
        elif kind == "trait":
            yield from self.trait(path, inner)
        elif kind in ("struct", "enum", "type_alias"):
            generics = inner["generics"]
            self.self_type = own = path + angled(parameter["name"] for parameter in generics["params"])
            if kind == "type_alias":
                yield self.check(generics, f"it: *mut {own}", f" -> *mut {self.type(inner['type'])}", "it")
                return
            yield from (self.struct if kind == "struct" else self.enum)(path, item, inner)
            yield from self.impls(path, inner["impls"])
        elif kind != "module":
            sys.exit(f"this script cannot use a {kind}")

    def call(self, path: str, function: Json, *outer: Json) -> str:
        """A function with the same signature that calls it. Unlike a pointer, this can be generic."""
        inputs = function["sig"]["inputs"]
        types = [self.type(own) for _, own in inputs]
        borrows_self = bool(inputs) and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]
        lends = borrows_self and inputs[0][1]["borrowed_ref"]["lifetime"] is None
        if lends:
            self.elided = "'this"
            types[0] = self.type(inputs[0][1])
        result = self.result(function["sig"]["output"])
        self.elided = "'_"
        parameters, where = self.generics(*outer, function["generics"], lifetimes=["'this"] * lends)
        names = [f"a{index}" for index in range(len(types))]
        arguments = ", ".join(f"{name}: {own}" for name, own in zip(names, types))
        head = "const fn" if function["header"]["is_const"] else "fn"
        return f"const _: () = {{ {head} f{parameters}({arguments}){result}{where} {{ {path}({', '.join(names)}) }} }};"

    def fields(self, shape: Json) -> tuple[list[tuple[str, str]], bool]:
        """The name and type of each public field, and whether those are all."""
        kind, inner = tagged(shape)
        numbers = inner if kind == "tuple" else inner["fields"] if inner else []
        items = [self.crate.item(number) for number in numbers if number is not None]
        is_whole = None not in numbers and not (isinstance(inner, dict) and inner["has_stripped_fields"])
        return [(own["name"], self.type(own["inner"]["struct_field"])) for own in items], is_whole

    def shape(self, path: str, item: Json, shape: Json, generics: Json) -> Iterator[str]:
        """Reads the fields of a struct or a variant, and makes one if an outsider can."""
        fields, is_whole = self.fields(shape)
        bound = "".join(f"{name}: a{index}, " for index, (name, _) in enumerate(fields))
        typed = "".join(f"let _: *mut {own} = a{index}; " for index, (_, own) in enumerate(fields))
        yield self.check(generics, f"it: &mut {self.self_type}", "", f"if let {path} {{ {bound}.. }} = it {{ {typed}}}")
        if is_whole and "non_exhaustive" not in item["attrs"]:
            kind, inner = tagged(shape)
            in_order = ", ".join(f"a{index}" for index in range(len(fields)))
            made = f"{path}({in_order})" if kind == "tuple" else f"{path} {{ {bound}}}" if inner else path
            arguments = ", ".join(f"a{index}: {own}" for index, (_, own) in enumerate(fields))
            yield self.check(generics, arguments, f" -> {self.self_type}", made)

    def struct(self, path: str, item: Json, inner: Json) -> Iterator[str]:
        yield from self.shape(path, item, inner["kind"], inner["generics"])

    def enum(self, path: str, item: Json, inner: Json) -> Iterator[str]:
        variants = [self.crate.item(number) for number in inner["variants"]]
        for own in variants:
            yield from self.shape(f"{path}::{own['name']}", own, own["inner"]["variant"]["kind"], inner["generics"])
        if "non_exhaustive" not in item["attrs"] and not inner["has_stripped_variants"]:
            arms = " | ".join(f"{path}::{own['name']} {{ .. }}" for own in variants)
            yield self.check(inner["generics"], f"it: {self.self_type}", "", f"match it {{ {arms} => {{}} }}")

    def impls(self, path: str, numbers: list[int]) -> Iterator[str]:
        traits: dict[tuple[str, str], list[str]] = defaultdict(list)
        for impl in (self.crate.item(number)["inner"]["impl"] for number in numbers):
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            self.self_type = self.type(impl["for"])
            members = [(own["name"], *tagged(own["inner"])) for own in map(self.crate.item, impl["items"]) if own]
            if impl["trait"] is None:
                for name, kind, inner in members:
                    if kind == "function":
                        yield self.call(f"{path}::{name}", inner, impl["generics"])
                    else:
                        yield f"const _: {self.type(inner['type'])} = {path}::{name};"
            elif impl["trait"]["path"] not in UNSTABLE_TRAITS:
                types = [f"{name} = {self.type(own['type'])}" for name, kind, own in members if kind == "assoc_type"]
                traits[self.self_type, json.dumps(impl["generics"])].append(self.path(impl["trait"], types))
        for (own, generics), bounds in traits.items():
            # One type may be indexed in several ways, which one list of bounds cannot say.
            plain = sorted(bound for bound in bounds if "<" not in bound)
            for group in [" + ".join(plain)] * bool(plain) + [bound for bound in bounds if "<" in bound]:
                yield self.check(json.loads(generics), f"it: {own}", f" -> impl {group}", "it")

    def trait(self, path: str, inner: Json) -> Iterator[str]:
        """Implements it with only the required methods, and again with all."""
        self.self_type = "Self"
        members = [self.crate.item(number) for number in inner["items"]]
        required = [own for own in members if not own["inner"]["function"]["has_body"]]
        for chosen in [required] + [members] * (members != required):
            methods = " ".join(self.method(own["name"], own["inner"]["function"]) for own in chosen)
            yield f"const _: () = {{ struct Outsider; impl {path} for Outsider {{ {methods} }} }};"
        if inner["is_dyn_compatible"]:
            supertraits = self.bounds(inner["bounds"]) or "?Sized"
            yield f"const _: () = {{ fn f(it: &dyn {path}) -> &(impl ?Sized + {supertraits}) {{ it }} }};"

    def method(self, name: str, function: Json) -> str:
        parameters, where = self.generics(function["generics"])
        inputs = ", ".join(f"{own if own == 'self' else '_'}: {self.type(of)}" for own, of in function["sig"]["inputs"])
        return f"fn {name}{parameters}({inputs}){self.result(function['sig']['output'])}{where} {{ loop {{}} }}"


def api(folder: Path) -> Iterator[str]:
    crates = {name: Crate(folder / f"{name}.json") for name in CRATES}
    exports = [
        (crate, path, number)
        for name, crate in crates.items()
        for path, number in sorted(crate.exports(crate.doc["root"], name))
    ]
    public: dict[tuple[str, ...], str] = {}
    for crate, path, number in exports:
        if crate.item(number):
            public.setdefault(crate.definition(number), path)
        elif (home := crate.definition(number)[0]) not in CRATES:
            sys.exit(f"{path} comes from {home}: add that to CRATES")
    for crate, path, number in exports:
        yield f"\nuse {path} as _;"
        if public.get(crate.definition(number)) == path:
            yield from Uses(crate, public).of(path, crate.item(number))


def commands(coder: str, words: list[str]) -> Iterator[list[str]]:
    """The command, each of its flags with each of its values, and the same for the commands below it."""

    def short_help(*more: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([coder, *words, *more, "-h"], capture_output=True, text=True, check=False)

    yield words
    # An entry may go on over several lines.
    text = re.sub(r"\n {7,}", "  ", short_help().stdout)
    for flags, takes, about in re.findall(r"^ +(-\w, --[\w-]+|--?[\w-]+)((?: <[^ ]*)*)(.*)", text, re.MULTILINE):
        listed = re.search(r"\[possible values: (.*?)\]", about)
        for flag in sorted(set(flags.split(", ")) - {"-h", "--help"}):
            if listed:
                yield from ([*words, flag, own.strip()] for own in listed[1].split(","))
            elif takes:
                samples = ([own] * len(takes.split()) for own in SAMPLE_VALUES)
                yield [*words, flag, *next(own for own in samples if short_help(flag, *own).returncode == 0)]
            else:
                yield [*words, flag]
    for values in re.findall(r"^  [<\[].*\[possible values: (.*?)\]", text, re.MULTILINE):
        yield from ([*words, own.strip()] for own in values.split(","))
    below = re.search(r"^Commands:\n((?:  .*\n)+)", text, re.MULTILINE)
    for name in re.findall(r"^  (\S+)", below[1] if below else "", re.MULTILINE):
        if name != "help":
            yield from commands(coder, [*words, name])


def main(docs: str, coder: str, output: str) -> None:
    folder = Path(output)
    folder.mkdir(exist_ok=True)
    (folder / "api.rs").write_text(HEADER + "".join(f"{line}\n" for line in api(Path(docs))))
    (folder / "commands.txt").write_text("".join(f"{' '.join(words)}\n" for words in commands(coder, []) if words))


if __name__ == "__main__":
    main(*sys.argv[1:])
