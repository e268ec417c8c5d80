"""`check`: every bench of a card, in every simulator, against the reference solver."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from modelgen.checks.built_in import compare_with_built_in
from modelgen.checks.card_benches import benches_for
from modelgen.checks.cold_start import check_cold_starts
from modelgen.checks.declared_defaults import check_declarations
from modelgen.checks.excuses import reconsider
from modelgen.checks.original import ORIGINAL, OriginalFile, has_node
from modelgen.checks.other_values import check_other_values
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.checks.plain_card import check_plain_card
from modelgen.checks.probe import probe
from modelgen.checks.route_choice import choose_routes, stored_plain_card
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Exports, Subjects, at_ambient
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.export import export_name
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import LTSPICE_MODE, NGSPICE, VACASK, Route, program_version
from modelgen.core.arguments import Positive
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, MissingSimulatorError, SimulationError
from modelgen.core.files import PathLike
from modelgen.core.ir.equations import Role
from modelgen.core.version import __version__
from modelgen.simulation.benches.ranges import breakdown_benches
from modelgen.simulation.circuits.analyses import HarmonicBalance, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.drivers import ngspice
from modelgen.simulation.drivers.process import TIME_LIMIT


def check(
    card: Card,
    *,
    simulators: str | Sequence[str] = (),
    exported: PathLike | None = None,
    name: str | None = None,
    freeze: bool = False,
    keep: str | Sequence[str] = (),
    sink_pin: bool = False,
    time_limit: Positive = TIME_LIMIT,
    progress: Callable[[Outcome], None] | None = None,
) -> CheckResult:
    """Probe the model's equations, and compare its exports in real simulators with the reference solver.

    Args:
        card: The model with its values.
        simulators: Those that must run. By default, each that is installed.
        exported: A folder of exports, to test as they are. By default, new ones are made.
        name, freeze, keep, sink_pin: As for `export`.
        time_limit: For each run of a simulator, in s.
        progress: Hears each outcome as it is found.

    Returns:
        A `CheckResult`. A disagreement raises nothing, so look at `passed`.

    Raises:
        InputError: If an option or an exported file is wrong.
        MissingSimulatorError: If one of `simulators` is missing, or none is installed.

    Example:
        assert mg.check(mg.load("examples/heat_sink.toml"), simulators="ngspice").passed
    """
    options = ExportOptions(name, freeze, (keep,) if isinstance(keep, str) else tuple(keep), sink_pin)
    label, folder = export_name(card, name), None if exported is None else Path(exported)
    requested = [simulators] if isinstance(simulators, str) else simulators
    routes, targets, absent = choose_routes(requested, folder, label)
    files = {target: Exports(card, target, options, folder) for target in targets}
    for target in list(files):
        try:
            files[target].declaration()
        except BeyondTargetError as error:
            own = [route for route in routes if route.target == target]
            note = f"{error.cause}; {error.hint}"
            absent += [Outcome(label, "all", route.name, "not applicable", note=note) for route in own]
            routes = [route for route in routes if route not in own]
            targets.remove(target)
            if own and not routes:
                raise  # with nothing left to run, a pass would prove nothing
    exports: dict[Route, Subjects] = {route: files[route.target] for route in routes}
    original, port = card.device.original, card.device.thermal
    if original and port and port.network:
        note = "the file lacks the thermal network; check without --thermal to prove its reading"
        absent.append(Outcome(label, "all", ORIGINAL.name, "not run", note=note))
    elif original and has_node(card, Role.INTEGRAL):
        note = "OpenVAF starts an idt with no initial condition at 0, against the standard; the reading is not proven"
        absent.append(Outcome(label, "all", ORIGINAL.name, "not run", note=note))
    elif original and (VACASK.name in requested or not requested):
        try:
            exports[ORIGINAL] = OriginalFile(card, original)
        except MissingSimulatorError:
            note = "VACASK or OpenVAF is not installed, so the reading of the file is not proven"
            absent.append(Outcome(label, "all", ORIGINAL.name, "not run", note=note))
        except SimulationError as error:
            note = f"OpenVAF cannot compile the file, so its reading is not proven: {error}"
            absent.append(Outcome(label, "all", ORIGINAL.name, "fail", note=note))
    outcomes = []
    parts = [absent, probe(card, label), _at_own_values(card, label, exports, time_limit)]
    if not card.device.guides_newton and card.device.terminals and NGSPICE in exports:
        parts.append(check_cold_starts(card, label, exports[NGSPICE], time_limit))
    # The two modes run one file, and its parameters are read alike in both.
    varied = {route: each for route, each in exports.items() if route is not LTSPICE_MODE}
    parts.append(check_other_values(card, label, varied, time_limit))
    parts += [check_declarations(card, label, options, target, files[target], routes) for target in targets]
    if card.as_written and not card.device.is_foreign and any(route.driver is ngspice for route in routes):
        parts.append(compare_with_built_in(card, label, time_limit))
    stored_card = None if folder is None else stored_plain_card(folder, label)
    in_ngspice = NGSPICE.installed and (NGSPICE.name in requested or not requested)
    if stored_card or (folder is None and in_ngspice and card.device.recipes.native_device):
        parts.append(check_plain_card(card, label, stored_card, in_ngspice, time_limit))
    for part in parts:
        for outcome in part:
            outcomes.append(outcome)
            if progress:
                progress(outcome)
    programs = dict.fromkeys(program for route in exports for program in route.programs if program != "ld")
    return CheckResult(
        outcomes, {"modelgen": __version__} | {program: program_version(program) for program in programs}
    )


def _at_own_values(card: Card, label: str, exports: dict[Route, Subjects], time_limit: float) -> Iterator[Outcome]:
    try:
        benches = [*benches_for(card), *breakdown_benches(card)]
    except ConvergenceError as error:
        yield Outcome(label, "all", "reference", "fail", note=f"while choosing the benches' bias, {error}")
        return
    routes, compared = {route.name: route for route in exports}, set()
    for ambient in dict.fromkeys(files.fixed_ambient for files in exports.values()):
        alike = {route: files for route, files in exports.items() if files.fixed_ambient == ambient}
        by_name = {bench.name: bench for bench in at_ambient(benches, ambient)}
        for each in run_benches(list(by_name.values()), label, alike, time_limit):
            if each.error is not None or (each.verdict == "fail" and each.simulator != ORIGINAL.name):
                compared.add(each.simulator)
            if each.verdict != "fail" or not (card.as_written or card.device.is_foreign):
                yield each
            elif route := routes.get(each.simulator):
                yield reconsider(each, by_name[each.bench], route, exports[route], time_limit)
            else:
                yield without_reference(each, by_name[each.bench], exports.get(ORIGINAL), time_limit)
    for name in routes:
        if name not in compared:
            yield Outcome(label, "all", name, "fail", note="it ran no bench, so nothing is proven")


def without_reference(failure: Outcome, bench: Bench, original: Subjects | None, time_limit: float) -> Outcome:
    """Someone else's values or equations may have no solution in a bench, as where a charge steps."""
    cause = "the card's values leave this bench with no reference to compare with"
    is_large_signal = isinstance(bench.analysis, Transient | HarmonicBalance)
    if any(device.card.device.is_foreign for device in bench.circuit.devices) and not is_large_signal:
        if not isinstance(original, OriginalFile) or original.has_solution(bench, time_limit):
            return failure
        cause = "the original has no solution here in VACASK either"
    return replace(failure, verdict="not run", note=f"{cause}; {failure.note}")
