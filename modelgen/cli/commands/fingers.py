from dataclasses import asdict, replace

import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.units import engineering
from modelgen.models.catalog import load_structure
from modelgen.models.multi_finger import Fingers
from modelgen.studies.curves.fingers import collapse, least_ballast


@click.command("fingers")
@click.argument("structure", metavar="FILE.toml")
@click.option("--ib", type=options.WithUnit("A"), required=True, help="The total base current.")
@click.option("--vce", type=options.WithUnit("V"), required=True, help="The end of the sweep.")
@click.option("--points", type=click.IntRange(2, 10_000), default=61, show_default=True)
@click.option("--ballast", type=options.WithUnit("Ohm"), help="For each finger.  [default: the file's]")
@click.option(
    "--stable-to",
    type=options.WithUnit("W"),
    help="Also find the least ballast that prevents collapse up to this power.",
)
@options.ambient_option()
@options.result_options
def command(
    structure: str,
    ib: float,
    vce: float,
    points: int,
    ballast: float | None,
    stable_to: float | None,
    ambient: float,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Find current-gain collapse in a multi-finger transistor, and the ballast that prevents it."""
    device = load_structure(structure)
    if not isinstance(device, Fingers):
        raise InputError("this structure is not a multi-finger device", 'set structure = "fingers"', structure)
    device = device if ballast is None else replace(device, ballast=ballast)
    outputs = Outputs(device.finger.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    result = collapse(device, ib, vce, points=points, ambient=ambient)
    options.warn([*device.finger.notes, *result.warnings])
    onset, last = result.onset, zip(result.currents[-1], result.temperatures[-1], strict=True)
    rows = [[str(n), engineering(current, "A"), f"{kelvin:.1f} K"] for n, (current, kelvin) in enumerate(last, 1)]
    outputs.say(options.table([["finger", f"current at {vce:g} V", "temperature"], *rows]))
    if onset:
        outputs.say(f"collapse at {onset.vce:.3f} V and {engineering(onset.power, 'W')}: {onset.cause}")
    elif limit := result.limit:
        outputs.say(
            f"no collapse up to {limit.vce:.3f} V and {engineering(limit.power, 'W')}, where the fingers meet their "
            f"model's limit ({limit.cause}); nothing is known beyond"
        )
    else:
        outputs.say(f"no collapse up to {vce:g} V")
    least, failure = None, None
    if stable_to is not None:
        try:
            least = least_ballast(device, ib, stable_to, ambient=ambient)
            outputs.say(
                f"least ballast up to {engineering(stable_to, 'W')}: {engineering(least, 'Ohm', 3)} for each finger"
            )
        except ConvergenceError as error:  # the sweep still stands, so its files are written first
            failure = error
    outputs.json(asdict(result) | {"least_ballast": least})
    both = (("current", result.currents), ("temperature", result.temperatures))
    outputs.csv(
        {"vce": result.vce} | {f"{name}_{n}": column for name, values in both for n, column in enumerate(values.T, 1)}
    )
    outputs.plot(lambda plots: plots.plot_collapse(result))
    if failure:
        raise failure
    options.fail_beyond(result.flags)
