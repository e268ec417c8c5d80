"""A Program as the C of one device."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.ngspice.printer import NOT_GIVEN
from modelgen.compiler.backends.osdi.linearisation import LinearFlows, cheapened
from modelgen.compiler.backends.osdi.printer import RESERVED, CPrinter, identifier, statement, string
from modelgen.compiler.backends.osdi.probes import SMALLEST_CONDUCTANCE, Probe, probes_in, with_probes
from modelgen.compiler.backends.osdi.range_checks import refusals
from modelgen.compiler.backends.osdi.staged_code import StagedCode, frontier
from modelgen.compiler.passes.limiters import leading_pins
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import add, div, in_plain_terms, mul
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, NoiseSource, Role, Short
from modelgen.core.ir.expr import AMBIENT, GROUND, ZERO, Expr, Stage, build, given, leaf, parameter, rewrite, walk
from modelgen.core.ir.infix import number
from modelgen.core.ir.parameter import MULTIPLICITY, Parameter
from modelgen.core.rendering import render

_FREQUENCY = leaf("input", "frequency", Stage.BIAS)


@dataclass(frozen=True)
class _Names:
    """In C. A node's and a probe's are also the ends of their enumerators."""

    space: Namespace
    parameters: dict[str, str]
    nodes: dict[str, str]
    probes: dict[Probe, str]

    @classmethod
    def of(cls, equations: Equations, probes: list[Probe]) -> "_Names":
        space, of_nodes = Namespace([], RESERVED), Namespace([], frozenset())
        parameters = {each.name: space.claim(identifier(each.name)) for each in equations.parameters}
        nodes = {node.name: of_nodes.claim(identifier(node.label or node.name)) for node in equations.nodes}

        def name(probe: Probe) -> str:
            ends = (nodes[end] for end in (probe.plus, probe.minus) if end != GROUND)
            return "_".join(("rise" if probe.stage == Stage.THERMAL else "lagging" if probe.lags else "v", *ends))

        return cls(space, parameters, nodes, {probe: space.claim(name(probe)) for probe in probes})

    def inputs(self) -> dict[Expr, str]:
        found = {AMBIENT: "fixed->ambient_temperature", SMALLEST_CONDUCTANCE: "gmin", _FREQUENCY: "frequency"}
        for name, member in self.parameters.items():
            found |= {parameter(name): f"fixed->{member}", given(name): f"given[PARAMETER_{member}]"}
        return found | {probe.term: name for probe, name in self.probes.items()}

    def of_flow(self, branch: Branch, equations: Equations) -> str:
        stems = ("heat", "stored_heat") if equations.node_of(branch).role is Role.THERMAL else ("i", "q")
        return "_".join([stems[isinstance(branch, Charge)], *(self.nodes[end] for end in branch.ends if end != GROUND)])


def write_device(program: Program, kind: str) -> str:
    """`kind` is what a .model line calls it."""
    equations = with_probes(program.equations)
    equations = equations.map(cheapened(equations.expressions()))
    flows = [each for each in equations.branches if isinstance(each, Current | Charge)]
    noises, shorts = equations.select(NoiseSource), equations.select(Short)
    outputs = [each for each in equations.quantities if each.output]
    densities = [div(n.value, build("power", _FREQUENCY, n.exponent)) if n.flicker else n.value for n in noises]
    reported = [*densities, *(each.value for each in outputs)]
    probes = probes_in([*(each.value for each in flows), *reported])
    names = _Names.of(equations, probes)

    slopes = gradients((each.value for each in flows), lambda term: term.op == "probe")
    named = {value: each.name for value, each in equations.labels().items()}
    labels = _with_slopes({each.value: names.of_flow(each, equations) for each in flows} | named, slopes, names)
    parts = [LinearFlows.of([each for each in flows if isinstance(each, kind)], slopes) for kind in (Current, Charge)]
    in_flows = frontier((each.value for each in flows), Stage.THERMAL, Stage.THERMAL)
    tangents = {(law, probe): slope for law in in_flows for probe, slope in slopes[law].items()}
    new = cheapened([*parts[0].roots, *parts[1].roots, *labels, *in_flows, *tangents.values(), *reported])
    resistive, reactive = (part.map(new) for part in parts)
    densities, results = [new[each] for each in densities], [new[each.value] for each in outputs]

    entries = list(resistive.slopes | reactive.slopes)
    step, settings = _step_targets(resistive, reactive, entries, names), _setting_targets(probes, shorts, names)
    objections = refusals(program)
    settings |= {f"device->objects[{n}]": when for n, when in enumerate(objections)}
    laws = frontier(step.values(), Stage.THERMAL, Stage.THERMAL)
    law_slopes = {(new[law], probe): new[slope] for (law, probe), slope in tangents.items() if new[law] in set(laws)}
    purposes = {term: _purpose(target) for target, term in (step | settings).items()}
    purposes |= {slope: f"law_d{names.probes[probe.data]}" for (_, probe), slope in law_slopes.items()}
    purposes |= {density: f"noise_{identifier(each.name)}" for density, each in zip(densities, noises, strict=True)}
    notes = {new[value]: q.description for value, q in equations.labels().items() if q.description}
    code = StagedCode(names.space, names.inputs(), {new[e]: name for e, name in labels.items()}, notes, purposes)
    every = [*step.values(), *laws, *law_slopes.values(), *densities, *results, *settings.values()]
    setup, fixed = code.keep(frontier(every, Stage.PARAMETER, Stage.AMBIENT), "fixed")
    setup += code.assign(settings)
    densities_code = code.assign({f"density[{n}]": density for n, density in enumerate(densities)})
    outputs_code = code.assign({f"device->outputs[{n}]": each for n, each in enumerate(results)})
    warm_code, warm = code.keep(
        [*dict.fromkeys([*laws, *(s for s in law_slopes.values() if s.stage == Stage.THERMAL and s.args)])], "warm"
    )
    step_code = _extrapolations(code, law_slopes, warm, names) + code.assign(step)

    parameters = sorted(equations.parameters, key=lambda each: not each.instance)
    return render(
        "osdi_model.c.j2",
        string=string,
        kind=kind,
        pins=equations.pins,
        names=names,
        nodes=sorted(equations.nodes, key=lambda node: not node.pin),
        roles={node.name: node.role.name for node in equations.nodes},
        leading_pins={node: pin for node, pin in leading_pins(program).items() if {node, pin} <= names.nodes.keys()},
        probes=probes,
        parameters=parameters,
        resolution=[line for each in equations.parameters for line in _resolved(each, program, names)],
        multiplicity=names.parameters[MULTIPLICITY.name],
        fixed_ambient=program.options.fixed_ambient,
        outputs=outputs,
        noises=noises,
        shorts=shorts,
        objections=list(objections.values()),
        entries=entries,
        resistive=resistive,
        reactive=reactive,
        fixed=list(fixed.values()),
        zero=ZERO,
        warm=list(warm.values()),
        setup=setup,
        warm_code=warm_code,
        step_code=step_code,
        outputs_code=outputs_code,
        densities_code=densities_code,
    )


def _with_slopes(
    labels: Mapping[Expr, str], slopes: Mapping[Expr, Mapping[Expr, Expr]], names: _Names
) -> dict[Expr, str]:
    """Each named term, in the order of the equations, followed by its slopes."""
    found: dict[Expr, str] = {}
    for term in (term for term in walk(labels) if term in labels):
        found[term] = labels[term]
        for probe, slope in slopes.get(term, {}).items():
            found.setdefault(slope, labels.get(slope) or f"d{labels[term]}_d{names.probes[probe.data]}")
    return found


def _step_targets(
    resistive: LinearFlows, reactive: LinearFlows, entries: list[tuple[str, str]], names: _Names
) -> dict[str, Expr]:
    targets = {}
    for part, slopes, offsets in ((resistive, "conductance", "current"), (reactive, "capacitance", "charge")):
        for row, column in (entry for entry in entries if entry in part.slopes):
            targets[f"device->{slopes}[ENTRY_{names.nodes[row]}__{names.nodes[column]}]"] = part.slopes[row, column]
        targets |= {f"device->{offsets}_offset[NODE_{names.nodes[row]}]": each for row, each in part.offsets.items()}
    return targets


def _setting_targets(probes: list[Probe], shorts: list[Short], names: _Names) -> dict[str, Expr]:
    targets = {f"device->collapsed[{n}]": short.value for n, short in enumerate(shorts)}
    for probe in probes:
        for member, value in zip(("polarity", "slope", "critical", "starts_on"), probe.junction, strict=False):
            targets[f"device->junction_{names.probes[probe]}.{member}"] = value
    return targets


def _purpose(target: str) -> str:
    """device->conductance[ENTRY_b__e] gives conductance_b_e."""
    return identifier(re.sub(r"device->|ENTRY_|NODE_", "", target)).replace("__", "_")


def _extrapolations(
    code: StagedCode, slopes: Mapping[tuple[Expr, Expr], Expr], members: Mapping[Expr, str], names: _Names
) -> list[str]:
    """Each law, carried along its tangent from the temperature at which it was kept."""
    carried: dict[Expr, Expr] = {}
    for (law, probe), slope in slopes.items():
        moved = code.named_input(f"{names.probes[probe.data]}_moved")
        carried[law] = add(carried.get(law, law), mul(slope, moved))
    lines = code.assign({f"const double {members[law]}": value for law, value in carried.items()})
    for law in carried:
        code.read_as(law, members[law])
    return lines


def _resolved(declared: Parameter, program: Program, names: _Names) -> list[str]:
    """The statements that give a parameter its value, after those that its default reads, and test its range."""
    member, printer = names.parameters[declared.name], CPrinter(names.inputs())
    default = printer.use(rewrite([value := declared.default or ZERO], in_plain_terms)[value])
    value_of, index = f"fixed->{member}", f"PARAMETER_{member}"
    is_set = f"given[{index}]"
    if declared.name == program.card.unstated_tnom:
        default = f"nominal_celsius(simulator, {number(program.card.values[declared.name])})"
        is_set += f" && values[{index}] != {NOT_GIVEN}"  # which is how the wrapper passes none
    lines = statement(f"{value_of} = {is_set} ? values[{index}] : {default};")
    low, high = declared.range.low, declared.range.high
    tests = [f"{value_of} {'>' if declared.range.low_open else '>='} {number(float(low))}"] * math.isfinite(low)
    tests += [f"{value_of} {'<' if declared.range.high_open else '<='} {number(float(high))}"] * math.isfinite(high)
    allowed = " || ".join(f"{value_of} == {each}" for each in declared.choices) or " && ".join(tests)
    if allowed:
        only_if_given = "" if declared.default else f"given[{index}] && "
        lines += statement(f"if ({only_if_given}!({allowed})) refuse(result, {index});")
    return lines
