"""`run_conversion`: proves a conversion, and then gives the figures of `temperatures` for its deck."""

from dataclasses import dataclass, field, replace

from modelgen.core.arguments import Positive
from modelgen.core.errors import InputError
from modelgen.simulation.drivers.process import TIME_LIMIT, require
from modelgen.studies.circuit.conversion.netlist import Conversion
from modelgen.studies.circuit.conversion.proof import AGREES, DIFFERS, Agreement, prove
from modelgen.studies.circuit.conversion.trials import Trials
from modelgen.studies.circuit.deck.cases import OPERATING_POINT, cases_of
from modelgen.studies.circuit.deck.staging import stage
from modelgen.studies.circuit.heat.results import CaseHeat, DeviceHeat, Trace
from modelgen.studies.circuit.temperatures import run_cases


@dataclass
class HeatedRun:
    """`cases` has the worst first, and the margin and the traces are that one's. `devices` gathers several."""

    proof: list[Agreement]
    devices: list[DeviceHeat] = field(default_factory=list)
    runaway: list[str] = field(default_factory=list)
    margin: float | None = None
    margin_cause: str = ""
    branch: Trace | None = None
    transients: list[Trace] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cases: list[CaseHeat] = field(default_factory=list, repr=False)

    @property
    def proved(self) -> bool:
        statuses = {each.status for each in self.proof}
        return DIFFERS not in statuses and AGREES in statuses

    @property
    def passed(self) -> bool:
        return self.proved and not self.runaway and not self.failures


def run_conversion(conversion: Conversion, *, time_limit: Positive = TIME_LIMIT) -> HeatedRun:
    """Compare a converted deck at `rth` = 0 with the original, and find its temperatures if they agree.

    Args:
        conversion: From `convert`.
        time_limit: For each run of ngspice, in s.

    Returns:
        `passed`, `proof`, `runaway`, `margin`, `failures` and `warnings`, and `devices` as from `temperatures`.

    Raises:
        MissingSimulatorError: Without ngspice.

    Example:
        conversion = mg.convert("examples/stage.cir", "warm", heat="Q1", set={"rth": 100}, to="ngspice")
        assert mg.run_conversion(conversion).passed
    """
    if not 0 < time_limit < 1e9:
        raise InputError(f"{time_limit:g} s is no time limit", "give a number of seconds above 0")
    require("ngspice")
    result = HeatedRun(prove(Trials(conversion, time_limit)))
    if result.proved:
        try:
            _heat(conversion, result, time_limit)
        except InputError as error:  # the converted deck stands, and may well hold what a held temperature cannot
            result.failures.append(error.cause)
    return result


def _heat(conversion: Conversion, result: HeatedRun, time_limit: float) -> None:
    deck = stage(conversion.original)
    cases = cases_of(deck, None)
    found = run_cases(deck, cases, conversion.request, None, time_limit)
    worst = found.cases[0]
    result.cases = found.cases
    result.runaway, result.failures, result.warnings = found.runaway, found.failures, found.warnings
    result.margin, result.margin_cause, result.branch = worst.margin, worst.margin_cause, worst.branch
    result.transients = [worst.cycle] if worst.cycle else []
    under_signal = next((each for each in found.cases if each.label.startswith("tran")), worst)
    at_rest = next((each for each in found.cases if each.label.startswith("op")), None)
    if at_rest is None:  # it stands beside the other figures, but a circuit that never rests there is not judged by it
        like = next((each for each in cases if each.label == worst.label), cases[0])
        (at_rest,) = run_cases(
            deck, [replace(like, analysis=OPERATING_POINT)], conversion.request, None, time_limit
        ).cases
    result.devices = [DeviceHeat(each.name) for each in worst.devices]
    for device, rest in zip(result.devices, at_rest.devices, strict=False):
        device.power, device.temperature = rest.power, rest.temperature
    for device, driven, hottest in zip(result.devices, under_signal.devices, worst.devices, strict=False):
        device.signal_power, device.signal_temperature = driven.signal_power, driven.signal_temperature
        device.peak_temperature = max(hottest.highest_temperature or 0, driven.highest_temperature or 0) or None
