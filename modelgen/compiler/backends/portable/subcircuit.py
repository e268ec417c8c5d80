"""A Program as one subcircuit in PSpice's syntax."""

import math
import re
from dataclasses import replace

from modelgen.compiler.backends.header import LINE_WIDTH, header, wrap
from modelgen.compiler.backends.legal_names import SPICE_WORDS, Namespace
from modelgen.compiler.backends.ngspice.magnitudes import sample
from modelgen.compiler.backends.portable.elements import PortableElements
from modelgen.compiler.backends.portable.printer import COMPRESSED, LEAK, LIMITED_EXP, PortablePrinter, literal
from modelgen.compiler.backends.portable.shared_terms import SharedTerm
from modelgen.compiler.program import Program
from modelgen.core.files import one_line
from modelgen.core.ir.equations import Branch, Charge, Equations, Role, Short, merged_nodes
from modelgen.core.ir.expr import GMIN, GROUND, ONE, Stage, build, const, rewrite, walk
from modelgen.core.ir.operations import LIMEXP_KNEE
from modelgen.core.rendering import render

LEAK_LINE = f".PARAM {LEAK}=1e-12"
_PREDEFINED = "temp vt gmin time pi e k q v i u buf inv table white boltz echarge kelvin planck"
_RESERVED = SPICE_WORDS | set(_PREDEFINED.split())
_LAWS = "The temperature's laws. Each node carries a law's change from its value at rest"
_SHARED = "Terms that several branches share, each computed once on a node"
_CURRENTS, _HEAT = "Currents", "Heat: watts flow as amperes, and kelvins stand as volts"
_CHARGES = "Charges. Each E source puts one on a capacitor, and a G source copies its current into the device"


def write_subcircuit(program: Program) -> str:
    equations = program.equations
    names = Namespace(
        [program.name, *equations.pins, *program.options.pins, *program.settable, LEAK, LIMITED_EXP, COMPRESSED],
        _RESERVED,
    )
    printer = PortablePrinter(equations, names, exact=_digits_matter(program))
    elements = PortableElements(printer, names, program.card, equations.nodes)
    sections: dict[str, list[str]] = {title: [] for title in (_LAWS, _SHARED, _CURRENTS, _CHARGES, _HEAT)}
    for branch in equations.branches:
        sections[_section(branch, equations)] += elements.lines(branch)
    sections["Paths for DC, which PSpice wants from every node"] = list(
        map(elements.leak, _leaks(equations, elements.conducting))
    )
    defaults = [
        f"{each.name}={printer.value(each.default or const(0)).replace(' ', '')}" for each in equations.parameters
    ]
    pins = " ".join(printer.nodes[pin] for pin in equations.pins)
    code = [line for _, line, _ in printer.functions.values()] + [line for lines in sections.values() for line in lines]
    return render(
        "portable.sub.j2",
        header=header(program, f".LIB {program.name}.sub   X1 {pins} {program.name}"),
        name=program.name,
        declaration=wrap(" ".join([f".SUBCKT {program.name} {pins}", *["PARAMS:"] * bool(defaults), *defaults]), "+ "),
        leak_line=LEAK_LINE,
        parameters=[line for each in printer.parameters for line in _wrapped(f".PARAM {each}")],
        knee=literal(LIMEXP_KNEE) if any(f"{LIMITED_EXP}(" in line for line in code) else "",
        has_junctions=any(f"{COMPRESSED}(" in line for line in code),
        functions=[(one_line(note, 110), _wrapped(line)) for _, line, note in printer.functions.values()],
        sections=[
            (title, [part for line in lines for part in _wrapped(line)]) for title, lines in sections.items() if lines
        ],
    )


def with_gmin(subcircuit: bytes, options: str) -> bytes:
    """With its leakage set to the gmin of these options, which it cannot read by itself."""
    stated = re.findall(r"\bgmin=(\S+)", options)
    line = f"\n.PARAM {LEAK}={stated[-1]}\n" if stated else f"\n{LEAK_LINE}\n"
    return subcircuit.replace(b"\r\n", b"\n").replace(f"\n{LEAK_LINE}\n".encode(), line.encode())


def _wrapped(line: str) -> list[str]:
    """A long product has no spaces to break at, so it gets some."""
    lines = wrap(line, "+ ")
    return lines if max(map(len, lines)) <= LINE_WIDTH else wrap(line.replace("*", " * ").replace("/", " / "), "+ ")


def _section(branch: Branch, equations: Equations) -> str:
    if isinstance(branch, SharedTerm):
        return _SHARED if branch.value.stage == Stage.BIAS else _LAWS
    if equations.node_of(branch).role is Role.THERMAL:
        return _HEAT
    return _CHARGES if isinstance(branch, Charge) else _CURRENTS


def _leaks(equations: Equations, conducting: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Joins each node to ground or an electrical pin: beside a branch, and where it can, one that is no junction."""
    nodes = tuple(replace(node, pin=node.pin and node.role is Role.ELECTRICAL) for node in equations.nodes)
    inner = [node.name for node in nodes if not node.pin]
    branches = sorted(equations.branches, key=lambda each: (isinstance(each, Charge), GMIN in walk([each.value])))
    leaks: list[tuple[str, str]] = []
    for plus, minus in (*(each.ends for each in branches), *((name, GROUND) for name in inner)):
        leaders = merged_nodes(nodes, [Short(*ends, ONE) for ends in (*conducting, *leaks)])
        if leaders[plus] != leaders[minus] and (leaders[plus] in inner or leaders[minus] in inner):
            leaks.append((plus, minus))
    return leaks


def _digits_matter(program: Program) -> bool:
    """Whether cutting the numbers short would show, as where a fitted polynomial's terms cancel."""
    roots = [each.value for each in program.equations.branches]
    cut = rewrite(
        roots, lambda e, args: build(e.op, *args) if args else const(float(literal(e.data))) if e.op == "const" else e
    )
    whole, short = sample(roots, program.card), sample([cut[each] for each in roots], program.card)
    return not all(math.isclose(whole[each].largest, short[cut[each]].largest, rel_tol=1e-7) for each in roots)
