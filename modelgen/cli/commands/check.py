import shlex
from pathlib import Path

import click

from modelgen.checks.baseline import check_baseline, save_baseline
from modelgen.checks.bias_ranges import with_bias_ranges
from modelgen.checks.check import check
from modelgen.checks.outcome import CheckResult
from modelgen.checks.projects.run import check_project, combined, project_cards
from modelgen.checks.qa.run_suite import QA_TOLERANCE, REFERENCE, check_qa, suite_for
from modelgen.checks.shipped import default_cards
from modelgen.cli import options
from modelgen.cli.fit_options import single_values
from modelgen.cli.reports.check_output import card_line, table_printer, write_reports
from modelgen.cli.reports.data_files import protect
from modelgen.compiler.routes import SIMULATORS
from modelgen.core.errors import InputError
from modelgen.simulation.drivers.process import TIME_LIMIT

_QA_TAKES_NO = (
    "name",
    "freeze",
    "keep",
    "sink_pin",
    "project",
    "exported",
    "bias_range",
    "baseline",
    "save_baseline_file",
)


@click.command("check")
@click.argument("model", required=False)
@options.card_options
@options.export_options
@options.thermal_option
@options.project_options
@click.option(
    "--simulator", multiple=True, type=click.Choice([*SIMULATORS, REFERENCE]), help="[default: those installed]"
)
@click.option("--bias-range", multiple=True, metavar="PIN=LOW:HIGH", help="Verilog-A: where the benches take a pin.")
@click.option("--qa", metavar="qaSpec", help="Run this QA suite of the Compact Model Coalition's, and not the benches.")
@click.option(
    "--qa-tolerance",
    type=options.WithUnit(""),
    default=QA_TOLERANCE,
    show_default=True,
    help="The relative error that passes.",
)
@click.option("--qa-test", multiple=True, metavar="NAME", help="Run only these tests of the suite. * matches any text.")
@click.option("--exported", metavar="DIR", help="Test the files in DIR, with the values written in them.")
@click.option(
    "--time-limit", type=options.WithUnit("s"), default=TIME_LIMIT, show_default=True, help="For each simulator run."
)
@click.option("--all-rows", is_flag=True, help="For several cards, print every row, and not only what needs a look.")
@click.option("--baseline", metavar="FILE", help="Also fail if the reference's results moved from this baseline.")
@options.file_option("save-baseline", "the reference's results as a baseline, if the check passes")
@options.file_option("json", "the outcomes as JSON")
@options.file_option("junit", "the outcomes as JUnit XML")
@options.file_option("report", "one self-contained HTML page")
@options.force_option
@click.pass_context
def command(
    ctx: click.Context,
    model: str | None,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    name: str | None,
    freeze: bool,
    keep: tuple[str, ...],
    sink_pin: bool,
    thermal: str | None,
    project: str | None,
    jobs: int,
    simulator: tuple[str, ...],
    bias_range: tuple[str, ...],
    qa: str | None,
    qa_tolerance: float,
    qa_test: tuple[str, ...],
    exported: str | None,
    time_limit: float,
    all_rows: bool,
    baseline: str | None,
    save_baseline_file: str | None,
    json_file: str | None,
    junit_file: str | None,
    report_file: str | None,
    force: bool,
) -> None:
    """Run the exports in real simulators, against the reference solver.

    With no MODEL, checks every shipped card.
    """
    say = options.speaker(json_file, junit_file, report_file, save_baseline_file)
    show, exit_code = table_printer(say), 0
    _refuse_misplaced(ctx)
    if project:
        options.refuse_with_project(
            model=model, card=card or section, values=settings, name=name, options=freeze or keep or sink_pin or thermal
        )
        cards = []
    elif model:
        cards = [options.load_card(model, card, section, settings, thermal)]
    elif card or section or settings or name or keep or thermal:
        raise InputError("card options, --name and --keep need a MODEL")
    else:
        cards = default_cards(exported)
    inputs = [*(path for each in cards for path in each.inputs), *(Path(path) for path in (project, baseline) if path)]
    if bias_range:
        cards = [with_bias_ranges(cards[0], single_values(bias_range, "--bias-range"))]
    if qa:
        suite = suite_for(cards[0], qa)
        inputs += [*suite.inputs, *map(suite.stored_file, suite.tests)]
    for file in (json_file, junit_file, report_file):
        protect(file, inputs, force)

    parts, brief = [], not all_rows and len(cards) != 1
    if project:
        with options.pool(jobs) as executor:
            entries = check_project(
                project,
                simulators=simulator,
                exported=exported,
                baseline=baseline,
                time_limit=time_limit,
                executor=executor,
            )
        options.warn(f"{entry.name}: {warning}" for entry in entries for warning in entry.warnings)
        parts.append(combined(entries))
        exit_code = max((entry.error.exit_code for entry in entries if entry.error), default=0)
        brief = brief and len(entries) > 1
        for label, own in parts[0].by_card().items():
            if brief:
                say(card_line(label, own))
            else:
                for outcome in own.outcomes:
                    show(outcome)
    if qa:
        parts.append(
            check_qa(
                cards[0],
                qa,
                tolerance=qa_tolerance,
                tests=qa_test,
                simulators=simulator,
                time_limit=time_limit,
                progress=show,
            )
        )
    for each in [] if qa else cards:
        if not brief:
            options.say_thermal_worth(each, say)
        stored = [check_baseline(each, baseline, name=name)] if baseline else []
        if stored and not brief:
            for outcome in stored[0].outcomes:
                show(outcome)
        simulated = check(
            each,
            simulators=simulator,
            exported=exported,
            name=name,
            freeze=freeze,
            keep=keep,
            sink_pin=sink_pin,
            time_limit=time_limit,
            progress=None if brief else show,
        )
        parts.append(CheckResult.joined([*stored, simulated]))
        if brief:
            say(card_line(simulated.outcomes[0].card, parts[-1]))
    result = CheckResult.joined(parts)
    if brief:
        for outcome in result.outcomes:
            if outcome.verdict in ("fail", "warning", "not run"):
                show(outcome)
    say(f"\n{result.summary}")
    write_reports(result, shlex.join(["modelgen", *ctx.meta["arguments"]]), json_file, junit_file, report_file)
    if save_baseline_file and result.passed:
        for each, its_name in project_cards(project) if project else [(each, name) for each in cards]:
            save_baseline(each, save_baseline_file, name=its_name, force=force)
        say(f"wrote {save_baseline_file}")
    ctx.exit(exit_code or int(not result.passed))


def _refuse_misplaced(ctx: click.Context) -> None:
    given = {
        option.name: option.opts[0]
        for option in ctx.command.params
        if ctx.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
    }
    if "model" not in given and (odd := [given[name] for name in ("qa", "bias_range") if name in given]):
        raise InputError(f"{odd[0]} needs a MODEL")
    if "qa" in given:
        if odd := [given[name] for name in _QA_TAKES_NO if name in given]:
            raise InputError(f"{odd[0]} does not apply to a QA suite", "leave it out, or check without --qa")
    elif odd := [given[name] for name in ("qa_tolerance", "qa_test") if name in given]:
        raise InputError(f"{odd[0]} applies only to a QA suite", "name one with --qa")
    elif REFERENCE in ctx.params["simulator"]:
        raise InputError("--simulator reference applies only to a QA suite", "name one with --qa")
