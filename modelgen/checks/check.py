"""`check`: every bench of a card, in every simulator, against the reference solver."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from modelgen.checks.built_in import compare_with_built_in
from modelgen.checks.card_benches import benches_for
from modelgen.checks.cold_start import check_cold_starts
from modelgen.checks.original import ORIGINAL, OriginalFile
from modelgen.checks.other_values import check_other_values
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.checks.probe import probe
from modelgen.checks.running import run_benches
from modelgen.checks.subjects import Exports, Subjects, stored_files
from modelgen.checks.vendor_physics import excuse_source_physics, excuse_vendor_physics
from modelgen.compiler.export import export_name
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import (
    NGSPICE,
    NGSPICE_OSDI,
    SIMULATORS,
    VACASK,
    Route,
    ngspice_loads_osdi,
    program_version,
)
from modelgen.core.arguments import Positive
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError, MissingSimulatorError, SimulationError, suggest
from modelgen.core.files import PathLike
from modelgen.core.version import __version__
from modelgen.simulation.drivers import ngspice
from modelgen.simulation.drivers.process import INSTALL_HELP, TIME_LIMIT, require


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
    """Probe the model, then run its benches. The options are the command line's; `progress` hears each outcome."""
    options = ExportOptions(name, freeze, (keep,) if isinstance(keep, str) else tuple(keep), sink_pin)
    label, folder = export_name(card, name), None if exported is None else Path(exported)
    requested = [simulators] if isinstance(simulators, str) else simulators
    routes, absent = _choose_routes(requested, folder, label)
    exports: dict[Route, Subjects] = {route: Exports(card, route.target, options, folder) for route in routes}
    original, port = card.device.original, card.device.thermal
    if original and port and port.network:
        note = "the file lacks the thermal network; check without --thermal to prove its reading"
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
    parts.append(check_other_values(card, label, exports, time_limit))
    if card.as_written and not card.device.is_foreign and any(route.driver is ngspice for route in routes):
        parts.append(compare_with_built_in(card, label, time_limit))
    for part in parts:
        for outcome in part:
            outcomes.append(outcome)
            if progress:
                progress(outcome)
    programs = dict.fromkeys(program for route in exports for program in route.programs if program != "ld")
    return CheckResult(
        outcomes, {"modelgen": __version__} | {program: program_version(program) for program in programs}
    )


def _choose_routes(requested: Sequence[str], folder: Path | None, name: str) -> tuple[list[Route], list[Outcome]]:
    for simulator in requested:
        if simulator not in SIMULATORS:
            raise InputError(
                f"there is no simulator {simulator!r}", suggest(simulator, SIMULATORS, "use ngspice or vacask")
            )
        for program in SIMULATORS[simulator].programs:
            require(program)
    wanted = [route for route in SIMULATORS.values() if route.name in requested or not requested]
    reasons = {route: "not installed" for route in wanted if not route.installed}
    if len(reasons) == len(wanted):
        raise MissingSimulatorError(
            f"no simulator is installed\n  ngspice: {INSTALL_HELP['ngspice']}\n  VACASK: {INSTALL_HELP['vacask']}"
        )

    def is_stored(route: Route) -> bool:
        return folder is None or all(path.is_file() for path in stored_files(folder, name, route.target))

    osdi = [NGSPICE_OSDI] if NGSPICE in wanted and is_stored(NGSPICE_OSDI) and ngspice_loads_osdi() else []
    lacking = [route for route in wanted if route not in reasons and not is_stored(route)]
    reasons |= dict.fromkeys(lacking, "its file is not in the folder")
    routes = [route for route in wanted if route not in reasons] + osdi
    if folder and lacking and (not routes or (requested and not (osdi and lacking == [NGSPICE]))):
        missing = stored_files(folder, name, lacking[0].target)[0]
        raise InputError("there is no such export", "export it first, or pass its --card or --name", str(missing))
    return routes, [Outcome(name, "all", route.name, "not run", note=reason) for route, reason in reasons.items()]


def _at_own_values(card: Card, label: str, exports: dict[Route, Subjects], time_limit: float) -> Iterator[Outcome]:
    try:
        benches = benches_for(card)
    except ConvergenceError as error:
        yield Outcome(label, "all", "reference", "fail", note=f"while choosing the benches' bias, {error}")
        return
    outcomes = run_benches(benches, label, exports, time_limit)
    if card.device.is_foreign:
        original = next((files for files in exports.values() if isinstance(files, OriginalFile)), None)
        compared = False
        for each in excuse_source_physics(outcomes, benches, original, time_limit):
            compared |= each.simulator == ORIGINAL.name and each.error is not None
            yield each
        if original and not compared:
            yield Outcome(label, "all", ORIGINAL.name, "fail", note="it ran no bench, so the reading is not proven")
    else:
        yield from excuse_vendor_physics(outcomes, benches) if card.as_written else outcomes
