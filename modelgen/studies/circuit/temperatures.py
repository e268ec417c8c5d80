"""`temperatures`: how hot a circuit's parts get, from runs of the user's own deck in ngspice."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from modelgen.core.arguments import Kelvin, Positive
from modelgen.core.card import Value
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, SimulationError, TimeLimitError
from modelgen.core.files import PathLike
from modelgen.core.units import engineering
from modelgen.simulation.drivers.process import TIME_LIMIT, require
from modelgen.studies.circuit.deck import ltspice
from modelgen.studies.circuit.deck.cases import DeckCase, cases_of
from modelgen.studies.circuit.deck.size import refuse_huge
from modelgen.studies.circuit.deck.staging import StagedDeck, stage
from modelgen.studies.circuit.heat.held_circuit import HeldCircuit, Runner
from modelgen.studies.circuit.heat.one_case import solve_case
from modelgen.studies.circuit.heat.request import HeatRequest, plan
from modelgen.studies.circuit.heat.results import CaseHeat, SinkHeat, Temperatures
from modelgen.studies.circuit.thermal_options import listed

LIMIT = 150 + ZERO_CELSIUS


def temperatures(
    deck: PathLike,
    *,
    heat: Sequence[str] | str = (),
    set: Mapping[str, Value] | None = None,
    sinks: Sequence[str] = (),
    thermal: Sequence[PathLike] = (),
    ambient: Kelvin | None = None,
    limit: Kelvin = LIMIT,
    time_limit: Positive = TIME_LIMIT,
    progress: Callable[[int, int, int], None] | None = None,
) -> Temperatures:
    """The settled temperatures of a netlist's parts, in each case that the deck runs.

    Args:
        deck: The netlist.
        heat: Names, paths or cards of the parts to heat, or "all".
        set: `rth` in K/W, `cth` in J/K and `alpha_th`, for all parts or as "q1.rth".
        sinks: Shared heat sinks in K/W and J/K, as "Q7,Q8=2:20".
        thermal: Network files, as "Q1=package.toml".
        ambient: In K. It replaces the deck's temperatures.
        limit: The highest temperature that passes, in K.
        time_limit: For each run of ngspice, in s.
        progress: Hears the cases done, their total, and the runs so far.

    Returns:
        `passed`, `runaway`, `failures`, `over_limit`, `margin`, `devices`, `sinks` and `cases`, in W and K, as in the
            command's JSON.

    Raises:
        InputError: If the deck cannot be followed, or a name matches no part.
        MissingSimulatorError: Without ngspice.

    Example:
        print(mg.temperatures("examples/stage.cir", set={"rth": 200}).devices[0].temperature)
    """
    staged, request = stage(deck), HeatRequest(listed(heat), set or {}, listed(sinks), listed(thermal))
    cases = cases_of(staged, None if ambient is None else ambient - ZERO_CELSIUS)
    return run_cases(staged, cases, request, limit, time_limit, progress)


def run_cases(
    deck: StagedDeck,
    cases: Sequence[DeckCase],
    request: HeatRequest,
    limit: float | None,
    time_limit: float,
    progress: Callable[[int, int, int], None] | None = None,
) -> Temperatures:
    if not 0 < time_limit < 1e9:
        raise InputError(f"{time_limit:g} s is no time limit", "give a number of seconds above 0")
    refuse_huge(deck)
    require("ngspice")
    result, done = Temperatures([], limit, [], [], [], deck.inputs), 0

    if deck.moved:
        result.notes.append(f"not at the path that the deck gives, so taken by name: {_some(sorted({*deck.moved}))}")

    def count_run() -> None:
        result.runs += 1
        if progress:
            progress(done, len(cases), result.runs)

    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        runner = Runner(Path(scratch), time_limit, count_run)
        deck, from_ltspice = _readable(deck, cases[0], runner, result.notes)
        for case in cases:
            result.cases += _solved(deck, case, runner, request, limit, from_ltspice)
            done += 1
    result.cases.sort(key=lambda case: case.severity, reverse=True)
    result.sinks = [
        _over_all(each) for each in zip(*(case.sinks for case in result.cases if case.devices), strict=True)
    ]
    result.warnings = list(
        dict.fromkeys([*(w for case in result.cases for w in case.warnings), *_left_out(result.cases)])
    )
    result.notes = list(dict.fromkeys([*result.notes, *(note for case in result.cases for note in case.notes)]))
    return result


def _readable(deck: StagedDeck, case: DeckCase, runner: Runner, notes: list[str]) -> tuple[StagedDeck, bool]:
    """The deck in a mode in which ngspice reads it, and whether LTspice's rules apply to it."""
    from_ltspice, failures = ltspice.is_from_ltspice(deck), []
    has_mode = any("ngbehavior" in setting.lower() for setting in deck.settings)
    translated = replace(deck, settings=[*deck.settings, *[ltspice.MODE] * (not has_mode)])
    for each in [ltspice.translated(translated)] if from_ltspice else [deck, translated][: 2 - has_mode]:
        try:
            HeldCircuit(each, case, runner)
        except TimeLimitError:
            raise
        except SimulationError as error:
            failures.append(error)
            continue
        if each is not deck:
            cause = f"as it is, {failures[0]}" if failures else "it is written for LTspice"
            notes.append(f"the deck was read in ngspice's LTspice and PSpice mode, since {cause}")
        return each, from_ltspice
    remedy = "mend it until `ngspice -b` runs it"
    if from_ltspice:
        remedy += "; for LTspice's own parts, copy the standard.* files of its lib/cmp folder beside the deck"
    raise InputError(f"the deck cannot be read; {failures[-1]}", remedy, str(deck.path))


def _solved(
    deck: StagedDeck, case: DeckCase, runner: Runner, request: HeatRequest, limit: float | None, from_ltspice: bool
) -> list[CaseHeat]:
    try:
        circuit = HeldCircuit(deck, case, runner)
        chosen = plan(request, circuit.known)
        circuit.heat(chosen.parts)
        found = list(solve_case(circuit, chosen, limit, from_ltspice))
    except SimulationError as error:
        return [CaseHeat(case.label, failures=[f"{case.label}: {error}"])]
    unheld = [path for path in circuit.unheld if path not in chosen.unknown]
    if unheld:
        found[0].warnings.append(
            f"ngspice cannot hold {_some(unheld)} at a temperature, so the power is that at ambient"
        )
    if chosen.unknown and len(chosen.unknown) < len(chosen.parts):
        found[0].warnings.append(f"no temperature for {_some(chosen.unknown)}: give --set NAME.rth=K/W")
    if _uses_temper(deck):
        found[0].warnings.append(
            "an expression of temper, or TEMP, follows the ambient, and not a part's own temperature"
        )
    return found


def _uses_temper(deck: StagedDeck) -> bool:
    return any(re.search(r"(?i)\btemper\b|\{[^}]*\btemp\b", line.code) for line in deck.lines())


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")


def _over_all(sinks: Sequence[SinkHeat]) -> SinkHeat:
    hottest = max((each.temperature for each in sinks if each.temperature), default=None)
    largest = min((each.largest_resistance for each in sinks if each.largest_resistance is not None), default=None)
    return replace(
        sinks[0], temperature=hottest if all(each.temperature for each in sinks) else None, largest_resistance=largest
    )


def _left_out(cases: Sequence[CaseHeat]) -> Iterator[str]:
    burning: dict[str, float] = {}
    for case in cases:
        least = min((each.mean_power or 0.0 for each in case.devices if each.mean_temperature), default=None)
        for name, power in case.unheated.items():
            if least is not None and power > max(least, burning.get(name, 1e-6)):
                burning[name] = power
    # A load's resistor is meant to burn power, so it must not crowd out a transistor.
    ranked = sorted(burning, key=lambda name: (name.rpartition(".")[2][0] == "r", -burning[name]))
    if named := [f"{name} ({engineering(burning[name], 'W', 3)})" for name in ranked]:
        yield f"not heated, though burning more than a part that is: {_some(named)}"
