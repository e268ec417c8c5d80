import click

from modelgen.cli import options
from modelgen.cli.heat_options import heat_options
from modelgen.cli.outputs import Outputs
from modelgen.cli.progress import runs
from modelgen.cli.reports import heat_report
from modelgen.simulation.drivers.process import TIME_LIMIT
from modelgen.studies.circuit.temperatures import temperatures


@click.command("temperatures")
@click.argument("deck")
@heat_options
@click.option("--ambient", type=options.Temperature(), help="In place of the deck's temperatures, as in 45C.")
@click.option("--limit", type=options.Temperature(), default="150C", show_default=True, help="The hottest that passes.")
@options.result_options
def command(
    deck: str,
    heat: tuple[str, ...],
    settings: tuple[str, ...],
    sink: tuple[str, ...],
    thermal: tuple[str, ...],
    time_limit: float | None,
    ambient: float | None,
    limit: float,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Find how hot a netlist's parts get, and what heat sink they need."""
    outputs = Outputs([deck], force, json=json_file, csv=csv_file, plot=plot_file)
    with runs() as progress:
        result = temperatures(
            deck,
            heat=heat,
            set=options.pairs(settings, "--set"),
            sinks=sink,
            thermal=thermal,
            ambient=ambient,
            limit=limit,
            time_limit=TIME_LIMIT if time_limit is None else time_limit,
            progress=progress,
        )
    options.note(result.notes)
    options.warn(result.warnings)
    outputs.say(
        "\n".join(
            [*heat_report.case_tables(result.cases), *heat_report.sink_lines(result), *heat_report.verdict(result)]
        )
    )
    outputs.json(heat_report.as_json(result))
    outputs.csv(heat_report.as_columns(result))
    outputs.plot(lambda plots: plots.plot_temperatures(result.cases[0], result.limit))
    if not result.passed:
        raise click.exceptions.Exit(1)
