import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.progress import Progress
from modelgen.cli.reports.data_files import bias_comments, protect, touchstone_pieces
from modelgen.core.errors import InputError
from modelgen.core.files import STANDARD_OUTPUT, write_file
from modelgen.core.units import parse_value
from modelgen.studies.curves.sweeps import KINDS, sweep


@click.command("sweep")
@click.argument("model")
@click.argument("kind", type=click.Choice(KINDS))
@options.card_options
@click.option(
    "--bias",
    multiple=True,
    metavar="PIN=VALUE[,VALUE...]",
    help="Volts, or a current such as 10uA. Other pins are at 0 V.",
)
@click.option("--pin", help="The pin to sweep.")
@click.option("--from", "start", help="The first voltage, or frequency for sparams.")
@click.option("--to", "stop", help="The last one.")
@click.option("--points", type=int, default=101, show_default=True)
@click.option("--frequency", type=options.WithUnit("Hz"), default="1MHz", show_default=True, help="For cv.")
@options.ambient_option()
@options.file_option("csv", "the curves as CSV. With no file named, they go to standard output")
@options.file_option("touchstone", "S-parameters as Touchstone")
@options.file_option("plot", "a plot, as .png or .svg")
@options.force_option
def command(
    model: str,
    kind: str,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    bias: tuple[str, ...],
    pin: str | None,
    start: str | None,
    stop: str | None,
    points: int,
    frequency: float,
    ambient: float,
    csv_file: str | None,
    touchstone_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Compute a Gummel plot, output curves, I-V, C-V or S-parameters."""
    loaded = options.load_card(model, card, section, settings)
    csv_file = csv_file or (None if touchstone_file or plot_file else STANDARD_OUTPUT)
    outputs = Outputs(loaded.inputs, force, touchstone_file, csv=csv_file, plot=plot_file)
    levels = {name: values.split(",") for name, values in options.pairs(bias, "--bias").items()}
    if touchstone_file and (kind != "sparams" or any(len(values) > 1 for values in levels.values())):
        raise InputError(
            "Touchstone holds the S-parameters of one bias point", "use sparams, with one value for each pin"
        )
    protect(touchstone_file, loaded.inputs, force)
    first, last = (
        None if end is None else parse_value(end, "Hz" if kind == "sparams" else "V") for end in (start, stop)
    )
    curves = sweep(
        loaded,
        kind,
        bias=levels,
        start=first,
        stop=last,
        points=points,
        pin=pin,
        frequency=frequency,
        ambient=ambient,
        progress=Progress("solved"),
    )
    options.warn(curves.warnings)
    outputs.csv(({"curve": curves.curve} if kind == "sparams" and len(curves.labels) > 1 else {}) | curves.columns)
    outputs.plot(lambda plots: plots.plot_curves(curves))
    if touchstone_file:
        comments = bias_comments(loaded, levels, ambient)
        write_file(touchstone_file, touchstone_pieces(curves, Progress("wrote"), comments))
    for file in (csv_file, plot_file, touchstone_file):
        if file not in (None, STANDARD_OUTPUT):
            outputs.say(f"wrote {file}")
    options.fail_beyond(curves.flags)
