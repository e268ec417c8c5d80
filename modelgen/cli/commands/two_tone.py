from dataclasses import asdict

import click
import numpy as np

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.stage_options import UndrivenStage, fail_if_unstable, stage_options
from modelgen.core.units import engineering
from modelgen.studies.amplifier.two_tone import two_tone


@click.command("two-tone")
@stage_options
@click.option("--power", type=options.WithUnit("W"), required=True, help="The available power of each tone.")
@click.option("--spacing", default="1kHz:10MHz:20", show_default=True, help="One, a list, or START:STOP[:POINTS].")
@click.option("--order", type=int, help="The highest mixing order.  [default: as high as it takes]")
@options.result_options
def command(
    stage: UndrivenStage,
    power: float,
    spacing: str,
    order: int | None,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Sweep the tone spacing of an amplifier, and report its lower and upper IM3."""
    outputs = Outputs(stage.card.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    result = two_tone(stage.amplifier(power), options.value_range(spacing, "Hz", 20, logarithmic=True), order=order)
    options.warn(result.warnings)
    columns = {name: values for name, values in asdict(result).items() if isinstance(values, np.ndarray)}
    rows = [
        [engineering(gap, "Hz"), *(f"{value:.2f}" for value in values)]
        for gap, *values in zip(*columns.values(), strict=True)
    ]
    outputs.say(options.table([["spacing", "lower IM3 (dBc)", "upper IM3 (dBc)", "tone out (dBm)", "T (K)"], *rows]))
    outputs.json(asdict(result))
    outputs.csv(columns)
    outputs.plot(lambda plots: plots.plot_intermodulation(result))
    options.fail_beyond(result.flags)
    fail_if_unstable(result.stable)
