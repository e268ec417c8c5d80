import click

from modelgen.cli import options
from modelgen.cli.heat_options import heat_options
from modelgen.cli.outputs import Outputs
from modelgen.cli.reports.convert_run import run_and_report
from modelgen.core.errors import InputError
from modelgen.simulation.drivers.process import TIME_LIMIT, require
from modelgen.studies.circuit.conversion.convert import hand_over
from modelgen.studies.circuit.conversion.part import PART_TARGETS, convert_part
from modelgen.studies.circuit.conversion.planning import plan_conversion
from modelgen.studies.circuit.conversion.proof import DIFFERS, prove
from modelgen.studies.circuit.conversion.trials import Trials
from modelgen.studies.circuit.heat.request import HeatRequest


@click.command("convert")
@click.argument("file", metavar="DECK|LIBRARY")
@heat_options
@click.option("--part", metavar="NAME", help="Convert this subcircuit of a library, in place of a deck.")
@click.option(
    "--to",
    type=click.Choice(PART_TARGETS),
    help="spice is for a part.  [default: osdi for a deck, if ngspice loads it; else ngspice]",
)
@click.option("--name", help="The converted part's name.  [default: the vendor's]")
@click.option("--section", help="The .lib section that holds the part.")
@click.option("--pins", metavar="PIN,PIN...", help="The part's pins, in order. Without dt, that is inside.")
@click.option("--run", is_flag=True, help="Prove the conversion, run it heated, and find its margin to runaway.")
@options.file_option("json", "the results of --run as JSON")
@options.file_option("plot", "a plot of --run, as .png or .svg")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write into.")
@options.force_option
def command(
    file: str,
    heat: tuple[str, ...],
    part: str | None,
    settings: tuple[str, ...],
    to: str | None,
    sink: tuple[str, ...],
    thermal: tuple[str, ...],
    name: str | None,
    section: str | None,
    pins: str | None,
    run: bool,
    time_limit: float | None,
    json_file: str | None,
    plot_file: str | None,
    output: str,
    force: bool,
) -> None:
    """Make a netlist's transistors and diodes, or a vendor's whole part, heat themselves."""
    values = options.pairs(settings, "--set")
    if not run and (json_file or plot_file or time_limit is not None):
        raise InputError("--json, --plot and --time-limit are for a run", "add --run, or leave them out")
    if part and run:
        raise InputError("a part is no circuit, so it cannot be run", "convert a deck that uses it, or leave out --run")
    if part:
        if heat or sink or thermal[1:]:
            raise InputError("--part heats the whole part, so it takes no --heat or --sink, and one --thermal")
        network = thermal[0] if thermal else None
        converted = convert_part(
            file,
            part,
            output,
            name=name,
            section=section,
            set=values,
            to=to or "ngspice",
            pins=pins,
            thermal=network,
            force=force,
        )
        options.warn(converted.warnings)
        click.echo(
            "\n".join(
                [*(f"wrote {path}" for path in converted.paths), f"X1 {' '.join(converted.pins)} {converted.name}"]
            )
        )
        return
    if name or section or pins:
        raise InputError("--name, --section and --pins are for a part", "add --part NAME, or leave them out")
    if not (heat or sink):
        raise InputError("nothing is named to convert", "give --heat all, --heat Q7,Q8, or --part NAME")
    outputs = Outputs([file], force, json=json_file, plot=plot_file)
    if run:
        require("ngspice")
    limit = TIME_LIMIT if time_limit is None else time_limit
    conversion = plan_conversion(file, HeatRequest(heat, values, sink, thermal), to)
    if run and 0 < limit < 1e9:
        conversion.proof = prove(Trials(conversion, limit))
    if any(each.status == DIFFERS for each in conversion.proof):
        conversion.notes.append("nothing is written, since the proof fails")
    else:
        hand_over(conversion, output, force)
    options.warn(conversion.warnings)
    heated = [each.path for each in conversion.transistors]
    listed = ", ".join(heated[:12]) + (f" and {len(heated) - 12} more" if heated[12:] else "")
    outputs.say("\n".join([f"heated: {listed}", *conversion.notes, *(f"wrote {path}" for path in conversion.paths)]))
    if run and not run_and_report(conversion, outputs, limit):
        raise click.exceptions.Exit(1)
