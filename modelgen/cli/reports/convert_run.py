"""What `convert --run` prints and writes."""

from collections.abc import Callable
from dataclasses import asdict, replace

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.reports.heat_report import case_tables, figures_of
from modelgen.studies.circuit.conversion.heated_run import HeatedRun, run_conversion
from modelgen.studies.circuit.conversion.netlist import Conversion
from modelgen.studies.circuit.conversion.proof import DIFFERS


def run_and_report(conversion: Conversion, outputs: Outputs, time_limit: float) -> bool:
    """Returns whether the conversion was proved, and ran heated without running away."""
    result = run_conversion(conversion, time_limit=time_limit)
    _say_proof(result, outputs.say)
    if result.proved:
        _say_heat(result, outputs.say)
    options.warn(result.warnings)
    verdicts = {"target": conversion.target, "ambient": conversion.ambient, "passed": result.passed}
    cases = {"cases": [figures_of(case) for case in result.cases]}
    outputs.json(verdicts | {"proved": result.proved} | asdict(replace(result, cases=[])) | cases)
    if result.cases:
        outputs.plot(lambda plots: plots.plot_temperatures(result.cases[0], None))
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


def _say_heat(result: HeatedRun, say: Callable[[str], None]) -> None:
    if result.cases:
        say("\n".join(["", *case_tables(result.cases)]))
    for cause in result.runaway:
        say(f"RUNAWAY in {cause}")
    for failure in result.failures:
        say(f"FAILED when heated: {failure}")
    if result.passed:
        say("no runaway")
