"""What `convert --run` prints and writes."""

from collections.abc import Callable
from dataclasses import asdict

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.units import engineering
from modelgen.studies.circuit.heated_run import HeatedRun, run_conversion
from modelgen.studies.circuit.margin import LARGEST_FACTOR
from modelgen.studies.circuit.netlist import Conversion
from modelgen.studies.circuit.proof import DIFFERS


def run_and_report(conversion: Conversion, outputs: Outputs, time_limit: float) -> bool:
    """Returns whether the conversion was proved, and ran heated without running away."""
    result = run_conversion(conversion, time_limit=time_limit)
    _say_proof(result, outputs.say)
    if result.proved:
        _say_heat(result, outputs.say)
    options.warn(result.warnings)
    verdicts = {"target": conversion.target, "ambient": conversion.ambient, "passed": result.passed}
    outputs.json(verdicts | {"proved": result.proved} | asdict(result))
    if result.proved:
        outputs.plot(lambda plots: plots.plot_heated_run(result))
    return result.passed


def _say_proof(result: HeatedRun, say: Callable[[str], None]) -> None:
    say("\nat rth=0, beside the original:")
    for each in result.proof:
        size = "" if each.difference is None else f", {each.difference:.1e} in {each.where} (limit {each.limit:g})"
        say(f"  {each.analysis}: {each.status}{size}{'; ' if each.remark else ''}{each.remark}")
    if not result.proved:
        differs = any(each.status == DIFFERS for each in result.proof)
        cause = "the converted deck differs from the original" if differs else "no analysis could be compared"
        say(f"NOT PROVED: {cause}, so it was not run heated")


def _watts(power: float | None) -> str:
    return "-" if power is None else engineering(power, "W")


def _celsius(kelvin: float | None) -> str:
    return "-" if kelvin is None else f"{kelvin - ZERO_CELSIUS:.1f} C"


def _say_heat(result: HeatedRun, say: Callable[[str], None]) -> None:
    devices = result.devices
    columns = {
        "device": [each.name for each in devices],
        "power": [_watts(each.power) for each in devices],
        "steady": [_celsius(each.temperature) for each in devices],
        "power under signal": [_watts(each.signal_power) for each in devices],
        "steady under signal": [_celsius(each.signal_temperature) for each in devices],
        "peak": [_celsius(each.peak_temperature) for each in devices],
    }
    filled = [[heading, *cells] for heading, cells in columns.items() if set(cells) != {"-"}]
    say("")
    if result.runaway and not any(each.temperature for each in devices):
        filled = []  # the peak of a short run from cold would only reassure
    if len(filled) > 1:
        say(options.table([list(row) for row in zip(*filled, strict=True)]))
    if result.margin is not None:
        say(
            f"margin: the operating point runs away at {result.margin:.3g} times the thermal resistances "
            f"({result.margin_cause})"
        )
    elif result.branch:
        say(f"margin: the operating point holds at {LARGEST_FACTOR:g} times the thermal resistances")
    for cause in result.runaway:
        say(f"RUNAWAY in {cause}")
    for failure in result.failures:
        say(f"FAILED when heated, in {failure}")
    if result.passed and devices:
        say("no runaway")
