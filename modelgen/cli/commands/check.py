import shlex
from pathlib import Path

import click

from modelgen.checks.baseline import check_baseline, save_baseline
from modelgen.checks.check import check
from modelgen.checks.outcome import CheckResult
from modelgen.checks.projects.run import check_project, combined, project_cards
from modelgen.checks.shipped import default_cards
from modelgen.cli import options
from modelgen.cli.reports.check_output import card_line, table_printer, write_reports
from modelgen.cli.reports.data_files import protect
from modelgen.compiler.routes import SIMULATORS
from modelgen.core.errors import InputError
from modelgen.simulation.drivers.process import TIME_LIMIT


@click.command("check")
@click.argument("model", required=False)
@options.card_options
@options.export_options
@options.thermal_option
@options.project_options
@click.option("--simulator", multiple=True, type=click.Choice(list(SIMULATORS)), help="[default: those installed]")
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
    for each in cards:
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
