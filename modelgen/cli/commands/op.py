import cmath
import math
from dataclasses import asdict

import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.core.units import engineering
from modelgen.studies.curves.equivalent_circuits import HybridPi, Tee
from modelgen.studies.curves.operating_point import operating_point


@click.command("op")
@click.argument("model")
@options.card_options
@click.option(
    "--bias", multiple=True, metavar="PIN=VALUE", help="Volts, or a current such as 10uA. Other pins are at 0 V."
)
@click.option(
    "--frequency", type=options.WithUnit("Hz"), default="1GHz", show_default=True, help="For the equivalent circuits."
)
@options.ambient_option()
@options.file_option("json", "the point as JSON")
@options.force_option
def command(
    model: str,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    bias: tuple[str, ...],
    frequency: float,
    ambient: float,
    json_file: str | None,
    force: bool,
) -> None:
    """Print an operating point with its temperature, f_T, f_max and equivalent circuits."""
    loaded = options.load_card(model, card, section, settings)
    outputs = Outputs(loaded.inputs, force, json=json_file)
    point = operating_point(loaded, options.pairs(bias, "--bias"), frequency=frequency, ambient=ambient)
    options.warn(point.warnings)
    options.warn(f"{name} is not defined at this bias" for name, value in point.outputs.items() if math.isnan(value))
    units = {quantity.name: quantity.unit for quantity in loaded.device.equations().quantities}
    rows = [
        [f"pin {pin}", f"{engineering(volts, 'V', 6)}, {engineering(point.currents[pin], 'A', 6)}"]
        for pin, volts in point.voltages.items()
    ]
    rows += [["temperature", f"{point.temperature:.2f} K"]]
    shown = port.temperature if (port := loaded.device.thermal) else None
    rows += [[name, engineering(value, units[name])] for name, value in point.outputs.items() if name != shown]
    if len(point.voltages) > 2:
        rows += [
            [name, engineering(value, "Hz") if value else "not defined here"]
            for name, value in (("f_T", point.ft), ("f_max", point.fmax))
        ]
    outputs.say(options.table(rows))
    if point.pi and point.tee:
        outputs.say(
            f"\nIntrinsic transistor at {engineering(frequency, 'Hz')}\n{_circuits(point.pi, point.tee, frequency)}"
        )
    outputs.json(asdict(point))
    options.fail_beyond(point.flags)


def _circuits(pi: HybridPi, tee: Tee, frequency: float) -> str:
    omega = 2 * math.pi * frequency

    def parallel(y: complex) -> str:
        return f"{engineering(1 / y.real, 'Ohm') if y.real else 'open'} || {engineering(y.imag / omega, 'F')}"

    def delayed(gain: complex, unit: str) -> str:
        return f"{engineering(abs(gain), unit)}, delayed by {engineering(-cmath.phase(gain) / omega + 0.0, 's')}"

    return options.table(
        [
            ["hybrid-pi", "", "tee", ""],
            ["  B-E", parallel(pi.y_be), "  emitter", parallel(tee.y_e)],
            ["  B-C", parallel(pi.y_bc), "  collector", parallel(tee.y_c)],
            ["  C-E", parallel(pi.y_ce), "  C-E", parallel(tee.y_ce)],
            ["  gm", delayed(pi.gm, "S"), "  alpha", delayed(tee.alpha, "")],
        ]
    )
