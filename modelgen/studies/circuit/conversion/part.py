"""`convert_part`: a vendor's whole subcircuit, with all its transistors and diodes on one thermal node."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from modelgen.compiler.backends.header import wrap
from modelgen.compiler.backends.legal_names import legal_name
from modelgen.compiler.backends.portable import PORTABLE
from modelgen.core.card import Value
from modelgen.core.errors import InputError, suggest
from modelgen.core.files import PathLike, one_line
from modelgen.core.signature import SIGNATURE
from modelgen.core.units import parse_value
from modelgen.core.version import __version__
from modelgen.formats.spice.assignments import positional_words
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.conversion import commands
from modelgen.studies.circuit.conversion.folder import write_folder
from modelgen.studies.circuit.conversion.hierarchy import Hierarchy
from modelgen.studies.circuit.conversion.kinds import must_convert_in_part
from modelgen.studies.circuit.conversion.lines import terminal_nodes
from modelgen.studies.circuit.conversion.planning import ROUTES
from modelgen.studies.circuit.conversion.replacements import (
    OPEN_RESISTANCE,
    ModelFiles,
    distinct,
    replacements,
    subcircuit_names,
)
from modelgen.studies.circuit.conversion.rewriting import Edits, Rewriter, Sources
from modelgen.studies.circuit.conversion.thermal_request import Request, read_request
from modelgen.studies.circuit.thermal_options import read_network

PART_TARGETS = (*ROUTES, PORTABLE.name)
_PIN, _THERMAL_UNITS = "dt", {"rth": "K/W", "cth": "J/K"}
_NAMES = re.compile(r"[^\s(),={}'*/+^<>?:!&|]+")

_PORTABLE_NOTES = (
    "* Dialect: the vendor's lines are kept, and ours are in PSpice's syntax. We ran neither PSpice nor LTspice.",
    "*          The heated devices' noise is left out.",
)


@dataclass(frozen=True)
class ConvertedPart:
    name: str
    pins: list[str]
    paths: list[Path]
    warnings: list[str]


def convert_part(
    library: PathLike,
    part: str,
    directory: PathLike,
    *,
    name: str | None = None,
    section: str | None = None,
    set: Mapping[str, Value] | None = None,
    to: str = "ngspice",
    pins: Sequence[str] | str | None = None,
    thermal: PathLike | None = None,
    force: bool = False,
) -> ConvertedPart:
    """Write a vendor's subcircuit with all its semiconductors on one thermal node, which becomes the last pin.

    Args:
        library, part, section: The file, the subcircuit's name, and its `.lib` section.
        directory: Where the files go.
        name: Of the new subcircuit. By default, the vendor's.
        set: Values for its devices. `rth` in K/W and `cth` in J/K are the whole part's.
        to: "ngspice", "osdi" or "spice".
        pins: Their order and choice.
        thermal: A network's file, in place of `rth` and `cth`.
        force: Replace files that modelgen did not write.

    Returns:
        Its `name`, `pins`, `paths` and `warnings`.

    Raises:
        InputError: If its transistors cannot be converted.

    Example:
        print(mg.convert_part("examples/darlington.lib", "DARLINGTON", "parts", set={"rth": 2}).pins)
    """
    if to not in PART_TARGETS:
        raise InputError(f"a part cannot be converted to {to!r}", f"use {' or '.join(PART_TARGETS)}")
    source = Library(library, section)
    hierarchy, definition, values = Hierarchy(source), _find_part(source, part), dict(set or {})
    top, head = hierarchy.tree(definition), definition.definitions[0]
    if not (transistors := list(top.all_transistors())):
        raise InputError(f"{definition.subcircuit} holds no transistor or diode", place=head.place())
    name = name or definition.subcircuit
    name = name if re.fullmatch(r"\w[\w.-]{0,99}", name, re.ASCII) else legal_name(name)
    whole = _thermal_values(values, thermal is not None)
    asked = read_request(transistors, "all", values, (), ())
    exports, warnings = ModelFiles(to, f"{name}_", subcircuit_names(source)), list[str]()
    optional = {each for each in transistors if not must_convert_in_part(each.name)}
    request = Request(transistors, optional, asked.values, parts=dict.fromkeys(transistors, definition.subcircuit))
    heated = replacements(source, request, exports, None, warnings)
    warnings += commands.known_differences(source, heated)
    if not whole["rth"] and "rth" not in map(str.lower, set or {}):
        warnings.append(
            f"{name} will not heat until it has a thermal resistance: give --set rth=K/W, or rth= on its X line"
        )

    suffix, keyword = (".sub", " PARAMS:") if exports.is_portable else (".lib", "")

    def lines(statement: str) -> list[str]:
        return wrap(statement, "+ ") if exports.is_portable else [statement]

    new_lines = {
        new.transistor: lines(
            f"X{new.transistor.name} {' '.join(terminal_nodes(new.transistor).values())} {_PIN} {new.export}"
            f"{keyword}{new.values()} rth={{rth_each}} cth={{cth_each}}"
        )
        for new in heated
    }
    sources, count = Sources(), sum(new.multiplicity for new in heated)
    rewriter = Rewriter(sources, top, new_lines, exports.names.copy(), _PIN)
    body = _body(sources, hierarchy, definition, rewriter.edits)
    if taken := min(
        {_PIN, *_THERMAL_UNITS} & _words(head, *definition.elements, *definition.definitions), default=None
    ):
        raise InputError(f"{definition.subcircuit} already uses the name {taken}", "rename it in a copy", head.place())
    network = read_network(os.fspath(thermal), 1) if thermal is not None else None
    body += [f"X_cooling {_PIN} 0 {exports.of_network(network)}"] if network else []
    words = positional_words(head)
    outer, grounded = _choose_pins([word[0] for word in words[2:]], pins, head)
    parameters = re.sub(r"(?i)params:|[()]\s*$", "", head.text[words[-1].end() :].lstrip(" )")).split()
    loading = "".join(f"pre_osdi {file} (in .control)   " for file in exports.files if file.endswith(".osdi"))
    parameters += [f"{key}={value:.12g}" for key, value in whole.items()]
    text = [
        f"* {SIGNATURE} {__version__}. The next conversion replaces this file, unless it is edited.",
        f"* Part:    {one_line(definition.subcircuit)} from {one_line(source.path.name)}, whose terms it keeps",
        f"* Usage:   {loading}.include {name}{suffix}   X1 {' '.join(outer)} {name}",
        f"* Thermal: {_PIN} carries the heated devices' common temperature rise in K. "
        + ("A network cools it." if network else "rth and cth are the whole part's."),
        "*          Resistors, and devices that are still SPICE's own, stay at the ambient and add no heat.",
        *(_PORTABLE_NOTES if exports.is_portable else ()),
        "",
        *lines(f".subckt {name} {' '.join(outer)}{keyword} {' '.join(parameters)}"),
        f".param rth_each={{rth * {count:.12g}}} cth_each={{cth / {count:.12g}}}",
        *(f"V_grounded_{number} {pin} 0 0" for number, pin in enumerate(grounded, 1)),
        *body,
        f".ends {name}",
        *("\n" + content.decode() for file, content in exports.files.items() if file.endswith(suffix)),
    ]
    files = {file: content for file, content in exports.files.items() if not file.endswith(suffix)}
    files[name + suffix] = "\n".join(text).encode()
    paths = write_folder(directory, files, name + suffix, [*source.paths, *(network.inputs if network else ())], force)
    return ConvertedPart(name, outer, paths, distinct(warnings))


def _find_part(library: Library, name: str) -> Scope:
    found = [each for scope in library.scopes for each in scope.subcircuits.get(name.lower(), [])]
    if not found:
        names = [each[0].subcircuit for scope in library.scopes for each in scope.subcircuits.values()]
        is_card = any(model.name.lower() == name.lower() for model in library.models)
        hint = "it is a plain card: use `modelgen export MODEL --card FILE:NAME`" if is_card else ""
        raise InputError(f"there is no subcircuit named {name[:80]!r}", hint or suggest(name, names), str(library.path))
    contents = [[*each.elements, *(m.statement for m in library.models if m.scope is each)] for each in found]
    if len({tuple(" ".join(line.text.lower().split()) for line in lines) for lines in contents}) > 1:
        where = "; ".join(each.definitions[0].place() for each in found[:5])
        raise InputError(
            f"different subcircuits are named {name}: {where}", "choose a --section, or remove all but one"
        )
    return found[0]


def _thermal_values(values: dict[str, Value], has_network: bool) -> dict[str, float]:
    """Takes them out of `values`."""
    whole = dict.fromkeys(_THERMAL_UNITS, 0.0)
    for key in [key for key in values if key.rpartition(".")[2].lower() in whole]:
        if "." in key or has_network:
            raise InputError(f"{key} cannot be set: rth and cth, or else --thermal, are the whole part's")
        whole[key.lower()] = parse_value(str(values.pop(key)), _THERMAL_UNITS[key.lower()])
    if min(whole.values()) < 0:
        raise InputError("rth and cth cannot be negative")
    return whole | ({"rth": OPEN_RESISTANCE} if has_network else {})


def _choose_pins(own: list[str], asked: Sequence[str] | str | None, head: Statement) -> tuple[list[str], list[str]]:
    """The pins in order, and those left out, which are grounded. They answer to c,b,e, d,g,s or a,k too."""
    known = {pin.lower(): pin for pin in (*own, _PIN)}
    if asked is None:
        return [*own, _PIN], []
    for roles in ("cbe", "dgs", "ak"):
        if len(own) == len(roles) and not {*roles} & {pin.lower() for pin in own}:
            known |= dict(zip(roles, own, strict=True))
    words = [word.strip().lower() for word in (asked.split(",") if isinstance(asked, str) else asked)]
    chosen = [known[word] for word in words if word in known]
    if len({*chosen}) < len(words) or not {*own[:3]} <= {*chosen}:
        hint = f"list {', '.join(own)} and {_PIN}, each once; only {_PIN} and those after the third may go"
        raise InputError(f"cannot make the pins {','.join(words)}", hint, head.place())
    return chosen, [pin for pin in own if pin not in chosen]


def _words(*statements: Statement) -> set[str]:
    return {word for each in statements for word in _NAMES.findall(each.text.lower())}


def _body(sources: Sources, hierarchy: Hierarchy, definition: Scope, edits: Edits) -> list[str]:
    """The subcircuit's own lines, and after them whatever they use from outside it."""
    library = hierarchy.library

    def text(first: Statement, last: Statement) -> list[str]:
        return sources.text(first.path, edits, first.line, last.last_line)

    def extent(scope: Scope) -> tuple[Statement, Statement]:
        start = scope.definitions[0]
        if scope.end is None or scope.end.path != start.path:
            raise InputError(f"{scope.subcircuit} has no .ends", "add it", start.place())
        inside = range(start.line + 1, scope.end.line)
        if line := next((each for each in library.includes if each.path == start.path and each.line in inside), None):
            raise InputError("a file included inside a subcircuit cannot be carried over", "paste it in", line.place())
        return start, scope.end

    outside: dict[str, list[tuple[Statement, Statement] | Scope]] = {}
    for scope in definition.chain()[1:]:
        for model in (model for model in library.models if model.scope is scope):
            outside.setdefault(model.name.lower(), []).append((model.statement, model.statement))
        for key, assignment in scope.parameters.items():
            outside.setdefault(key, []).append((assignment.statement, assignment.statement))
        for key, (inner, *_) in scope.subcircuits.items():
            outside.setdefault(key, []).extend([] if inner is definition else [inner])
    for line in (line for line in library.commands if line.keyword == ".func"):
        outside.setdefault([*_NAMES.findall(line.text.lower()), ""][1], []).append((line, line))
    start, end = extent(definition)
    lines, seen = sources.text(start.path, edits, start.last_line + 1, end.line - 1), {*definition.parameters}
    pending, copied = [*lines, start.text], set[object]()
    seen |= {*definition.subcircuits, *(m.name.lower() for m in library.models if m.scope is definition)}
    while pending:
        line_text = pending.pop().lower()
        names = [] if line_text.lstrip().startswith("*") else _NAMES.findall(line_text)
        names += [name.rpartition("_heated")[0] for name in names if "_heated" in name]
        for item in (
            item for name in names if name not in seen for item in outside.get(name, []) if item not in copied
        ):
            copied.add(item)
            added = text(*(extent(item) if isinstance(item, Scope) else item))
            lines += added
            pending += added
    return lines
