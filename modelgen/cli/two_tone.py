from dataclasses import asdict

import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.studies.two_tone import Amplifier, two_tone
from modelgen.text.units import engineering


@click.command("two-tone")
@click.argument("model")
@options.card_options
@click.option("--frequency", type=options.Quantity("Hz"), required=True, help="Midway between the tones.")
@click.option("--ic", type=options.Quantity("A"), required=True, help="The quiescent collector current.")
@click.option("--vce", type=options.Quantity("V"), required=True, help="The quiescent collector voltage.")
@click.option("--power", type=options.Quantity("W"), required=True, help="The available power of each tone.")
@click.option("--spacing", default="1kHz:10MHz:20", show_default=True, help="One, a list, or START:STOP[:POINTS].")
@click.option("--source", type=options.Quantity("Ohm"), default=50, show_default=True)
@click.option("--load", type=options.Quantity("Ohm"), default=50, show_default=True)
@click.option("--order", type=int, default=7, show_default=True, help="The highest mixing order.")
@options.ambient_option()
@options.result_options
def command(
    model: str,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    frequency: float,
    ic: float,
    vce: float,
    power: float,
    spacing: str,
    source: float,
    load: float,
    order: int,
    ambient: float,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Sweep the tone spacing of an amplifier, and report its lower and upper IM3."""
    loaded = options.load_card(model, card, section, settings)
    outputs = Outputs(loaded.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    amplifier = Amplifier(loaded, frequency, ic, vce, power, source, load, ambient)
    result = two_tone(amplifier, options.value_range(spacing, "Hz", 20, logarithmic=True), order=order)
    options.warn(result.warnings)
    columns = {name: values for name, values in asdict(result).items() if name != "warnings"}
    rows = [
        [engineering(gap, "Hz"), *(f"{value:.2f}" for value in values)]
        for gap, *values in zip(*columns.values(), strict=True)
    ]
    outputs.say(options.table([["spacing", "lower IM3 (dBc)", "upper IM3 (dBc)", "tone out (dBm)", "T (K)"], *rows]))
    outputs.json(asdict(result))
    outputs.csv(columns)
    outputs.plot(lambda plots: plots.plot_intermodulation(result))
