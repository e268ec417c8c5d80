import math
from dataclasses import asdict

import click
import numpy as np

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.stage_options import UndrivenStage, fail_if_unstable, harmonics_option, stage_options
from modelgen.core.units import engineering
from modelgen.studies.amplifier.load_pull import BestLoad, load_pull


@click.command("load-pull")
@stage_options
@click.option("--power", type=options.WithUnit("W"), required=True, help="The available power.")
@click.option("--points", type=int, default=200, show_default=True, help="The number of loads.")
@click.option("--reference", type=options.WithUnit("Ohm"), help="The Smith chart's impedance.  [default: to suit]")
@harmonics_option
@options.result_options
@click.pass_context
def command(
    ctx: click.Context,
    stage: UndrivenStage,
    power: float,
    points: int,
    reference: float | None,
    harmonics: int | None,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Vary an amplifier's load at the carrier, and find the best for power and for efficiency."""
    outputs = Outputs(stage.card.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    result = load_pull(stage.amplifier(power), points=points, harmonics=harmonics, reference=reference)
    best = {"power": result.best_power, "efficiency": result.best_efficiency}
    if rows := [[goal, *_row(load)] for goal, load in best.items() if load]:
        outputs.say(
            options.table([["best for", "load (Ohm)", "out (dBm)", "gain (dB)", "PAE (%)", "T (K)", "supply"], *rows])
        )
    marked = {"did not converge": ~result.converged, "ran away": result.runaway, "not stable": ~result.stable}
    counts = [f"{np.isfinite(result.gain).sum()} of {points} loads solved"]
    outputs.say("; ".join(counts + [f"{mask.sum()} {name}" for name, mask in marked.items() if mask.any()]))
    options.warn(result.warnings)
    content = asdict(result)
    outputs.json(content)
    outputs.csv({name: values for name, values in content.items() if isinstance(values, np.ndarray)})
    outputs.plot(lambda plots: plots.plot_load_pull(result))
    options.fail_beyond(result.flags)
    fail_if_unstable(result.best_are_stable)
    ctx.exit(int(not rows))


def _row(best: BestLoad) -> list[str]:
    decimals = max(0, 2 - math.floor(math.log10(best.load.real)))
    figures = (best.output_dbm, best.gain, 100 * best.pae, best.temperature)
    return [f"{best.load:z.{decimals}f}", *(f"{value:.2f}" for value in figures), engineering(best.supply_current, "A")]
