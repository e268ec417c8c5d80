"""A Program as one Verilog-A module."""

import re
from collections.abc import Mapping, Sequence

from modelgen.compiler.backends.header import header
from modelgen.compiler.backends.legal_names import VERILOG_WORDS, Namespace
from modelgen.compiler.backends.term_names import name_variables
from modelgen.compiler.backends.veriloga.analog_block import Statements, in_variables
from modelgen.compiler.backends.veriloga.analog_functions import analog_functions
from modelgen.compiler.backends.veriloga.contributions import contributions, open_values, purpose
from modelgen.compiler.backends.veriloga.declarations import node_declarations, output_attributes, parameter_table
from modelgen.compiler.backends.veriloga.defaults import defer_defaults
from modelgen.compiler.backends.veriloga.laws import find_laws
from modelgen.compiler.backends.veriloga.layout import aligned, comment, declare, statement
from modelgen.compiler.backends.veriloga.numbers import MACROS
from modelgen.compiler.backends.veriloga.printer import VerilogPrinter
from modelgen.compiler.backends.veriloga.reciprocals import NUDGE
from modelgen.compiler.passes.limiters import leading_pins
from modelgen.compiler.passes.schedule import Assignment, schedule
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import rebuild
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, NoiseSource, Quantity, Role
from modelgen.core.ir.expr import ZERO, Expr, Stage, build, rewrite, walk
from modelgen.core.ir.infix import number
from modelgen.core.ir.operations import LIMEXP_KNEE
from modelgen.core.rendering import render

_EARLY = {Stage.PARAMETER: "Setup", Stage.AMBIENT: "Ambient temperature", Stage.THERMAL: "Device temperature"}
_FLOWS: dict[str, type[Branch]] = {"Static currents": Current, "Charges": Charge, "Noise": NoiseSource}
_HEAT, _OUTPUTS = "Heat flow", "Output variables"


def write_module(program: Program, name: str) -> str:
    equations, deferred = defer_defaults(program.equations, program.card.values)
    public = [word for p in equations.parameters for word in (p.name, *p.aliases)]
    names = Namespace([name, *equations.pins, *public], VERILOG_WORDS)
    printer = VerilogPrinter(equations, names, leading_pins(program))
    local_names = names.copy()
    outputs = {names.claim(q.name): q for q in equations.quantities if q.output}

    flows = [branch for branch in equations.branches if isinstance(branch, tuple(_FLOWS.values()))]
    purposes: dict[Expr, str] = {}
    for branch in flows:
        purposes.setdefault(branch.value, purpose(equations, branch, printer))
    roots = [branch.value for branch in flows] + [q.value for q in outputs.values()]
    labels = {q.value: q for q in equations.quantities[::-1] if q.value.args or q.value.op == "voltage"}
    laws, new = find_laws(roots, {expr: q.name for expr, q in labels.items()}, purposes)
    values = open_values(equations, new)
    named = {new[q.value]: q for q in equations.quantities if labels.get(q.value) is q and q.value in new}
    steps = schedule([new[root] for root in roots], list(named), values.values())

    output_names = {q.name: name for name, q in outputs.items()}
    given = {e: output_names.get(named[e].name) or names.claim(named[e].name) for e in _assigned(steps, named)}
    functions = analog_functions(laws, {q.name: q.description for q in labels.values()}, names, local_names, printer)
    wanted = {new[root]: name for root, name in purposes.items()} | {v: purposes[b.value] for b, v in values.items()}
    variables = name_variables(steps, given, wanted | _at_ambient(given), names)

    notes = _notes(equations.quantities, new)
    blocks = _sections(equations, steps, {branch: new[branch.value] for branch in flows})
    values = {b: new[b.value] if new[b.value] in variables else value for b, value in values.items()}
    ends = [*values.values(), *(new[q.value] for q in outputs.values())]
    section_of = {step.value: title for title, block in blocks.items() for step in block}
    kept = [read for step in steps for read in step.reads if section_of[read] != section_of[step.value]]
    kept += [expr for expr in walk(ends, lambda expr: () if expr in variables else expr.args) if expr in variables]
    read_later = {variables[expr] for expr in kept}
    sections = {
        title: Statements(block, variables, notes, read_later, printer).lines(2) for title, block in blocks.items()
    }
    sections["Contributions"] = contributions(equations, values, variables, printer)
    sections[_OUTPUTS] = sections.pop(_OUTPUTS) + [
        line
        for name, q in outputs.items()
        if variables.get(new[q.value]) != name
        for line in statement(f"{name} = {printer.use(in_variables(new[q.value], variables))};", 2)
    ]
    tnom = program.card.unstated_tnom
    parameters = parameter_table(equations.parameters, deferred, tnom, printer)
    code = "\n".join(line for lines in (parameters, *functions, *sections.values()) for line in lines)
    macros = set(re.findall(r"`(\w+)", code))
    pins = " ".join(equations.pins)
    return render(
        "module.va.j2",
        header=header(program, f'load "{program.name}.va"; model dev {name.lower()}; x1 ({pins}) dev'),
        name=name,
        fixed_ambient=program.options.fixed_ambient,
        pins=equations.pins,
        macros=_definitions(macros),
        nudge=number(NUDGE) if "NUDGE" in macros else "",
        nodes=node_declarations(equations, printer),
        branches=[f"branch ({', '.join(ends)}) {name};" for ends, name in printer.branches.items()],
        parameters=parameters,
        aliases=[f"aliasparam {alias} = {p.name};" for p in equations.parameters for alias in p.aliases],
        outputs=aligned([(output_attributes(q), f"real {n};") for n, q in outputs.items()]),
        variables=[
            line
            for title, block in blocks.items()
            if (own := [variables[step.value] for step in block if variables[step.value] not in outputs])
            for line in comment(title, 1) + declare("real", own)
        ],
        knee=number(LIMEXP_KNEE) if "limited_exp(" in code else "",
        uses=macros,
        tnom=number(program.card.values[tnom]) if "SIMULATOR_TNOM" in macros else "",
        functions=functions,
        remarks=_remarks(program, code),
        sections=[(title, lines) for title, lines in sections.items() if lines],
    )


def _assigned(steps: list[Assignment], among: Mapping[Expr, Quantity]) -> list[Expr]:
    return [step.value for step in steps if step.value in among]


def _notes(quantities: Sequence[Quantity], new: Mapping[Expr, Expr]) -> dict[Expr, str]:
    """The author's descriptions. Quantities that are equal share one variable, and so one comment."""
    texts: dict[Expr, dict[str, None]] = {}
    for q in quantities:
        if q.description and q.value in new:
            texts.setdefault(new[q.value], {})[f"{q.description} [{q.unit}]" if q.unit else q.description] = None
    return {expr: "; ".join(each) for expr, each in texts.items()}


def _remarks(program: Program, code: str) -> list[str]:
    """What the idioms that recur in this module are for."""
    operations = {expr.op for expr in walk(program.card.device.equations().expressions())}
    remarks = []
    if re.search(r"= 0\.0;\n *if ", code):
        remarks.append("A variable that only one branch sets is cleared first: RF analyses refuse hidden state.")
    if re.search(r"1\.0 / \w+ \* ", code):
        remarks.append("In 1.0 / a * x, the division is kept apart from x, which spares one in each derivative.")
    if operations & {"expm1", "log1p", "softplus", "logcosh", "atanh"} and "0.001" in code:
        remarks.append("Below 0.001, a series stands in for a form such as ln(1 + x), which loses its digits there.")
    return [line for text in remarks for line in comment(text, 2)]


def _at_ambient(given: Mapping[Expr, str]) -> dict[Expr, str]:
    """Names for the copies of heated quantities that are taken without the rise, as a junction's limiter takes them."""
    heated = [expr for expr in given if expr.stage == Stage.THERMAL]
    unheated = rewrite(heated, lambda e, args: ZERO if e.op == "voltage" else _rebuilt(e, args))
    return {unheated[expr]: f"{given[expr]}_amb" for expr in heated[::-1] if unheated[expr] not in given}


def _rebuilt(expr: Expr, args: list[Expr]) -> Expr:
    return (
        rebuild(expr, args) if ZERO in args and expr.op in ("add", "sub") else build(expr.op, *args) if args else expr
    )


def _sections(
    equations: Equations, steps: list[Assignment], flows: Mapping[Branch, Expr]
) -> dict[str, list[Assignment]]:
    reads = {step.value: step.reads for step in steps}
    carried: dict[str, list[Expr]] = {title: [] for title in (*_FLOWS, _HEAT)}
    for branch, value in flows.items():
        kind = next(title for title, kind in _FLOWS.items() if isinstance(branch, kind))
        carried[_HEAT if equations.node_of(branch).role in (Role.THERMAL, Role.HELPER) else kind].append(value)
    needed = {title: set(walk(values, lambda e: reads.get(e, e.args))) for title, values in carried.items()}
    sections: dict[str, list[Assignment]] = {title: [] for title in (*_EARLY.values(), *carried, _OUTPUTS)}
    for step in steps:
        title = next((title for title in carried if step.value in needed[title]), _OUTPUTS)
        if step.value.stage < Stage.THERMAL or title in _FLOWS:
            title = _EARLY.get(max(step.value.stage, Stage.PARAMETER), title)
        sections[title].append(step)
    return sections


def _definitions(used: set[str]) -> list[str]:
    known = {name: (number(value), meaning) for name, (value, meaning) in MACROS.items()}
    known["GMIN"] = '$simparam("gmin", 0.0)', "The simulator's smallest conductance, which keeps a node from floating"
    known["AS_REAL(n)"] = "(1.0 * (n))", "Keeps a quotient of two integers from being rounded"
    lines = []
    for head, (text, meaning) in known.items():
        if head.partition("(")[0] in used:
            lines += [f"// {meaning}", f"`define {head} {text}"]  # a comment on its line could enter the macro
    return lines
