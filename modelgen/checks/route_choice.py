"""Which routes a check takes, with a row for each file or simulator that it has to leave out."""

from collections.abc import Sequence
from pathlib import Path

from modelgen.checks.outcome import Outcome
from modelgen.checks.subjects import stored_files
from modelgen.compiler.backends.plain_card import PLAIN_CARD
from modelgen.compiler.routes import NGSPICE_OSDI, ROUTES, SIMULATORS, Route, ngspice_loads_osdi
from modelgen.compiler.targets import TARGETS
from modelgen.core.errors import InputError, MissingSimulatorError, suggest
from modelgen.simulation.drivers.process import INSTALL_HELP, require


def choose_routes(
    requested: Sequence[str], folder: Path | None, name: str
) -> tuple[list[Route], list[str], list[Outcome]]:
    """The routes that run, the targets whose files there are to read, and the rows of the rest."""
    for simulator in requested:
        if simulator not in SIMULATORS:
            hint = suggest(simulator, SIMULATORS, "use ngspice or vacask")
            raise InputError(f"there is no simulator {simulator!r}", hint)
        for program in SIMULATORS[simulator].programs:
            require(program)
    wanted = list(requested or SIMULATORS)
    if not any(SIMULATORS[simulator].installed for simulator in wanted):
        raise MissingSimulatorError(
            f"no simulator is installed\n  ngspice: {INSTALL_HELP['ngspice']}\n  VACASK: {INSTALL_HELP['vacask']}"
        )
    if folder is not None:
        return _for_stored_files(wanted, bool(requested), folder, name)
    routes = [route for route in ROUTES if not _obstacle(route, wanted)]
    absent = [simulator for simulator in wanted if not SIMULATORS[simulator].installed]
    rows = [Outcome(name, "all", simulator, "not run", note="not installed") for simulator in absent]
    return routes, list(dict.fromkeys(route.target for route in routes)), rows


def stored_plain_card(folder: Path, name: str) -> Path | None:
    """It needs no route: it holds no equations, and runs on the simulator's own device."""
    (path,) = stored_files(folder, name, PLAIN_CARD.name)
    return path if path.is_file() else None


def _obstacle(route: Route, wanted: list[str]) -> str:
    simulator = route.programs[0]
    if simulator not in wanted:
        return f"--simulator leaves out {simulator}"
    if not route.installed:
        return f"it takes {', '.join(route.programs)}, which are not all installed"
    return "this ngspice loads no OSDI" if route is NGSPICE_OSDI and not ngspice_loads_osdi() else ""


def _for_stored_files(
    wanted: list[str], insist: bool, folder: Path, name: str
) -> tuple[list[Route], list[str], list[Outcome]]:
    paths = {target: stored_files(folder, name, target) for target in TARGETS if target != PLAIN_CARD.name}
    found = {target: " and ".join(path.name for path in own if path.is_file()) for target, own in paths.items()}
    whole = [target for target, own in paths.items() if all(path.is_file() for path in own)]
    routes, rows = [], []
    for route in ROUTES:
        if route.target in whole and (obstacle := _obstacle(route, wanted)):
            rows.append(Outcome(name, "all", route.name, "not run", note=f"{found[route.target]}: {obstacle}"))
        elif route.target in whole:
            routes.append(route)
        elif route.name in wanted and not found[route.target]:
            rows.append(Outcome(name, "all", route.name, "not run", note="its file is not in the folder"))
    served = {route.programs[0] for route in routes}
    served |= {"ngspice"} & {*wanted} if stored_plain_card(folder, name) else set()
    for simulator in wanted:
        if not served or (insist and simulator not in served):
            reasons = [row.note for row in rows if row.simulator != simulator and row.simulator.startswith(simulator)]
            hint = "; ".join([*reasons, "export it first, or pass its --card or --name"])
            raise InputError("there is no such export", hint, str(paths[SIMULATORS[simulator].target][0]))
    for target, own in paths.items():
        if found[target] and target not in whole:
            missing = next(path.name for path in own if not path.is_file())
            note = f"{found[target]} is there without {missing}; export it again"
            rows.append(Outcome(name, "all", target, "fail", note=note))
    return routes, whole, rows
