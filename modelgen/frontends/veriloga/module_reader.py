"""`read_module`: a Verilog-A file as a Device."""

import gc
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.files import one_line
from modelgen.core.ir.algebra import mul, neg, rebuild, substitute
from modelgen.core.ir.device import Device, Objection, Original, Recipes, Terminals
from modelgen.core.ir.equations import Equations, NoiseSource
from modelgen.core.ir.expr import AMBIENT, GROUND, ONE, ZERO, Expr, const, parameters_in, voltage, walk
from modelgen.core.spelling import own_spelling
from modelgen.frontends.veriloga import cache, syntax
from modelgen.frontends.veriloga.assembly import Assembly
from modelgen.frontends.veriloga.expressions import VOLTS_PER_KELVIN, junction
from modelgen.frontends.veriloga.hidden_state import HiddenState
from modelgen.frontends.veriloga.interpreter import Analog
from modelgen.frontends.veriloga.module_parameters import Parameters
from modelgen.frontends.veriloga.network import Network, plain_name
from modelgen.frontends.veriloga.parser import parse_tokens
from modelgen.frontends.veriloga.preprocessor import Preprocessor
from modelgen.frontends.veriloga.quantities import QuantityNames, named_quantities
from modelgen.frontends.veriloga.thermal_port import undeclared_thermal_nodes, with_thermal_port

_USUAL_CRITICAL = 0.75  # V: of a silicon junction
# Output, input and common; and plus and minus.
_TRANSISTOR_PINS = (
    ("d|drain|drn", "g|gate", "s|source|src"),
    ("c|col|coll|collector", "b|bas|base|g|gate", "e|em|emi|emit|emitter"),
    ("a|anode|p|plate", "g|grid|gate", "c|k|cathode"),
    ("out|output", "in|input", "com|common|gnd|ref"),
)
_TWO_PINS = (("a|an|anode", "c|k|cat|cath|cathode"), ("p|pos|plus", "n|m|neg|minus"))
_AFFIXED = "(?:(?:[npt]|pin|node)_?)?(?:{})(?:_?(?:x|ext|pin|node))?"


def read_module(
    path: str,
    module: str = "",
    *,
    defines: Mapping[str, str] = {},
    include_folders: Sequence[str] = (),
    thermal_node: str = "",
    junctions: Sequence[tuple[str, str]] = (),
) -> Device:
    """With no `module`, the file's only one. `thermal_node` and `junctions` add to what the source declares."""
    path, folders = os.fspath(path), tuple(map(os.fspath, include_folders))
    entry = cache.entry_for(path, module, list(defines.items()), folders, thermal_node, junctions)
    with _without_collection():
        if (read := cache.recall(entry)) is None:
            preprocessor = Preprocessor(defines, folders)
            tokens = preprocessor.read(path)
            try:
                file = parse_tokens(tokens, preprocessor.files)
                source = _chosen(file, module, path)
                original = Original(source.name, dict(defines), folders, ())
                read = *_device(file, source, original, thermal_node, junctions), None
            except InputError as error:
                read = None, None, (error.cause, error.hint, error.place)
            if len(tokens) >= cache.FEWEST_TOKENS and all(map(os.path.isfile, preprocessor.files)):
                cache.keep(entry, preprocessor.tried, read)
    device, hidden, refusal = read
    if device is None:
        raise InputError(*refusal)
    return replace(device, recipes=Recipes(vet=(lambda card: hidden.refuse(card.read)) if hidden else None))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python's collector would walk the growing graph again and again, and find nothing to free."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _device(
    file: syntax.SourceFile,
    source: syntax.Module,
    original: Original,
    thermal_node: str,
    junctions: Sequence[tuple[str, str]],
) -> tuple[Device, HiddenState]:
    """Both are plain data, which the cache can keep."""
    nets = [net.name for net in source.nets]
    thermal = [own_spelling(thermal_node, nets)] if thermal_node else []
    junctions = [(own_spelling(anode, nets), own_spelling(cathode, nets)) for anode, cathode in junctions]
    analog, equations, port_names = _run(file, source, thermal)
    if not thermal and (thermal := undeclared_thermal_nodes(equations)):
        analog, equations, port_names = _run(file, source, thermal)
        text = f"taken as thermal, since the source adds such a potential to the temperature: {', '.join(thermal)}"
        analog.messages.note(text, source.place)
    later, later_equations = analog, equations
    if changed := {slot.name for slot, value in analog.set_up.items() if analog.paths.read(slot) is not value}:
        later, later_equations, _ = _run(file, source, thermal, changed)
    hidden = HiddenState(later_equations, {slot: later.paths.read(slot) for slot in later.slots}, later.set_up)
    for slot in hidden.in_noise_alone:
        analog.messages.note(
            f"{slot.name} may be read before it is set, and is then 0; only noise depends on it", slot.place
        )
    if hidden:
        listed = clipped(", ".join(slot.name for slot in hidden.suspects))
        text = f"these are taken as 0 if read before they are set, though no trial bias showed hidden state: {listed}"
        analog.messages.note(text, hidden.suspects[0].place)
    objections = [*analog.parameters.objections, *analog.unsupported, *analog.messages.objections]
    equations = _without_idle_nodes(_with_junctions(_settled(equations), junctions, source))
    equations, port = with_thermal_port(equations, port_names)
    if not equations.pins:
        raise InputError(f"the module {source.name} has no ports", "give it some", source.place)
    objections += _remarks(analog.parameters.renamed, file, source)
    locked = parameters_in([each.when for each in analog.unsupported])
    equations = replace(
        equations, parameters=tuple(replace(p, fixed=p.fixed or p.name in locked) for p in equations.parameters)
    )
    delays = tuple(each.second for each in analog.network.deferred if each.kind == "delay")
    device = Device(
        plain_name(source.name),
        one_line(source.attributes.get("desc", "A Verilog-A module")),
        equations,
        thermal=port,
        terminals=_terminals(equations.electrical_pins),
        objections=tuple(_settled_objections(objections)),
        files=file.files,
        source_names=analog.parameters.renamed,
        source_aliases=analog.parameters.reserved_aliases,
        text_parameters=analog.parameters.texts,
        guides_newton=False,
        is_foreign=True,
        original=replace(original, delays=delays),
    )
    return device, hidden


def _run(
    file: syntax.SourceFile, source: syntax.Module, thermal_nodes: Collection[str], carried: Collection[str] = ()
) -> tuple[Analog, Equations, tuple[str, str]]:
    """With the names that are kept free for the temperature and the dissipated power."""
    network, parts = Network(source, file.disciplines, thermal_nodes), list(syntax.parts_of(source))
    analog = Analog(source, network, Parameters(source.aliases, set(_tested_parameters(parts))), carried)
    try:
        analog.run()
    except RecursionError:
        raise InputError("the statements or functions are nested too deeply", "flatten them", source.place) from None
    analog.unsupported += _first_step_only(analog)
    ammeters = network.ammeters(each for each in parts if isinstance(each, syntax.Contribution))
    assembly = Assembly(network, {wire: analog.contributed(wire) for wire in network.wires}, ammeters)
    names = QuantityNames([*network.nodes, *analog.parameters.declared])
    port_names = names.claim("t_dev"), names.claim("p_diss")
    equations = Equations(
        tuple(sorted(assembly.nodes, key=lambda node: not node.pin)),
        tuple(analog.parameters.declared.values()),
        tuple(named_quantities(analog, assembly, names)),
        tuple(assembly.branches),
        tuple(each for each in analog.messages.limits if _is_plain(each.value)),
    )
    return analog, equations, port_names


def _chosen(file: syntax.SourceFile, name: str, path: str) -> syntax.Module:
    modules = {module.name: module for module in file.modules}
    if not modules:
        raise InputError("the file holds no module", "if it is included by another file, name that one", path)
    if name in modules or (not name and len(modules) == 1):
        return modules[name or next(iter(modules))]
    cause = f"the file has no module {name}" if name else "the file holds several modules"
    raise InputError(cause, f"name one, as {path}:NAME; it has {', '.join(modules)}", path)


def _tested_parameters(parts: list[object]) -> Iterator[str]:
    for node in parts:
        if isinstance(node, syntax.Call) and node.name == "$param_given":
            yield from (each.name for each in node.arguments if isinstance(each, syntax.Identifier))


def _first_step_only(analog: Analog) -> Iterator[Objection]:
    """A value from the first step, once overwritten, is not there at the second. A card may never read it."""
    for slot in (each for each in analog.slots if each in analog.overridden):
        cause = f"{slot.name} is set in every evaluation, and then to another value at the first step only"
        for is_read in analog.reads.get((slot, analog.set_up[slot]), ()):
            yield Objection(is_read, "refusal", cause, slot.place, hint="set it in one of the two places")


def _is_plain(term: Expr) -> bool:
    return not any(each.op in ("flow", "deferred") for each in walk([term]))


def _in_analysis(*names: str) -> Callable[[Expr], Expr]:
    def read(leaf: Expr) -> Expr:
        if leaf.op == "analysis":
            return const(bool(leaf.data[0] & {*names}))
        return ZERO if leaf.op == "unset" else leaf

    return read


def _settled(equations: Equations) -> Equations:
    """With unset variables at 0, and analysis() decided. Only noise may depend on the analysis."""
    flows = [branch.value for branch in equations.branches if not isinstance(branch, NoiseSource)]
    if term := next((each for each in walk(flows) if each.op == "analysis"), None):
        hint = "a model must be the same in every analysis; remove the test"
        raise InputError("a current or a charge depends on analysis()", hint, term.data[1])
    leaves = {term.op for term in walk(equations.expressions())}
    static = noisy = equations.map(substitute(equations.expressions(), _in_analysis("static", "dc")))
    if "analysis" in leaves:
        noisy = equations.map(substitute(equations.expressions(), _in_analysis("noise")))
    return replace(static, branches=tuple(branch for branch in noisy.branches if branch.value is not ZERO))


def _settled_objections(objections: list[Objection]) -> Iterator[Objection]:
    new = substitute([t for each in objections for t in (each.when, *each.values)], _in_analysis("static", "dc"))
    for each in dict.fromkeys(objections):
        if new[each.when] is not ZERO:
            yield replace(each, when=new[each.when], values=tuple(new[value] for value in each.values))


def _with_junctions(equations: Equations, junctions: Sequence[tuple[str, str]], source: syntax.Module) -> Equations:
    if not junctions:
        return equations
    nodes, used, marked = [node.name for node in equations.nodes], set(walk(equations.expressions())), {}
    for anode, cathode in junctions:
        if (name := min({anode, cathode} - {*nodes}, default=None)) is not None:
            raise InputError(f"{source.name} has no node {name!r} for a junction", suggest(name, nodes), source.place)
        forward, backward = voltage(anode, cathode), voltage(cathode, anode)
        if forward is ZERO or not {forward, backward} & used:
            raise InputError(
                f"the source never reads V({anode}, {cathode})", "name a junction's own nodes", source.place
            )
        marked[forward] = junction(forward, mul(VOLTS_PER_KELVIN, AMBIENT), const(_USUAL_CRITICAL))
        marked[backward] = neg(marked[forward])
    return equations.rewritten(
        lambda term, args: term if term.op == "junction" else marked.get(term) or rebuild(term, args)
    )


def _without_idle_nodes(equations: Equations) -> Equations:
    """An inner node that no branch touches is at 0 V."""
    touched = {end for branch in equations.branches for end in branch.ends}
    idle = {node.name for node in equations.nodes if not node.pin and node.name not in touched}
    if not idle:
        return equations

    def grounded(leaf: Expr) -> Expr:
        if leaf.op != "voltage":
            return leaf
        plus, minus = (GROUND if end in idle else end for end in leaf.data)
        return voltage(plus, minus, leaf.stage)

    equations = equations.map(substitute(equations.expressions(), grounded))
    return replace(equations, nodes=tuple(node for node in equations.nodes if node.name not in idle))


def _remarks(renamed: Mapping[str, str], file: syntax.SourceFile, source: syntax.Module) -> Iterator[Objection]:
    yield from (Objection(ONE, "warning", text, "") for text in file.warnings)
    if renamed:
        pairs = ", ".join(f"{own} is {name}" for name, own in renamed.items())
        yield Objection(ONE, "note", f"in the exports {pairs}, since SPICE keeps or confuses those names", source.place)


def _terminals(pins: list[str]) -> Terminals | None:
    """By their usual names, and otherwise in SPICE's order."""
    for parts in _TWO_PINS if len(pins) == 2 else _TRANSISTOR_PINS:
        named = [[pin for pin in pins if re.fullmatch(_AFFIXED.format(part), pin.lower())] for part in parts]
        if all(len(each) == 1 for each in named):
            pins = [each[0] for each in named]
            break
    if len(pins) > 2:
        return Terminals(pins[0], pins[2], pins[1])
    return Terminals(pins[0], pins[1] if pins[1:] else None) if pins else None
