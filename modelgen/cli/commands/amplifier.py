from dataclasses import asdict

import click
import numpy as np

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.stage_options import UndrivenStage, fail_if_unstable, harmonics_option, power_range, stage_options
from modelgen.core.units import engineering
from modelgen.studies.amplifier.performance import NO_POWER
from modelgen.studies.amplifier.power_sweep import PowerSweep, power_sweep


@click.command("amplifier")
@stage_options
@click.option(
    "--power", required=True, metavar="WATTS", help="Available power: one, a list, or a range like -20dBm:10dBm:31."
)
@harmonics_option
@options.result_options
@click.pass_context
def command(
    ctx: click.Context,
    stage: UndrivenStage,
    power: str,
    harmonics: int | None,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Sweep an amplifier's drive: gain, efficiency, temperature, and the 1 dB compression point."""
    outputs = Outputs(stage.card.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    powers = power_range(power)
    result = power_sweep(stage.amplifier(max(powers)), powers, harmonics=harmonics)
    outputs.say(_table(result))
    outputs.say(f"small-signal gain: {result.small_signal_gain:.2f} dB")
    outputs.say(f"1 dB compression: {_compression(result)}")
    options.warn(result.warnings)
    content = asdict(result)
    outputs.json(content)
    columns = {name: values for name, values in content.items() if isinstance(values, np.ndarray)}
    outputs.csv(columns | {f"harmonic_{n}": levels for n, levels in result.harmonics.items()})
    outputs.plot(lambda plots: plots.plot_power_sweep(result))
    options.fail_beyond(result.flags)
    fail_if_unstable(result.stable)
    ctx.exit(int(np.isnan(result.gain).any()))


def _table(result: PowerSweep) -> str:
    figures = {
        "out (dBm)": result.output_dbm,
        "gain (dB)": result.gain,
        "PAE (%)": 100 * result.pae,
        "AM-PM (deg)": result.am_pm,
        **{f"H{n} (dBc)": result.harmonics[n] for n in (2, 3) if n in result.harmonics},
        "T (K)": result.temperature,
    }
    rows = [["in (dBm)", *figures, "supply"]]
    for row, drive in enumerate(result.power_dbm):
        if result.converged[row] and not result.runaway[row]:
            cells = [
                f"{values[row]:z.2f}" if values[row] > NO_POWER or "dBc" not in name else "-"
                for name, values in figures.items()
            ]
            cells.append(engineering(result.supply_current[row], "A"))
        else:
            cells = ["RUNAWAY" if result.runaway[row] else "did not converge", *[""] * len(figures)]
        rows.append([f"{drive:z.2f}", *cells])
    return options.table(rows)


def _compression(result: PowerSweep) -> str:
    if point := result.compression:
        return (
            f"{point.output_dbm:.2f} dBm out at {point.power_dbm:.2f} dBm in, "
            f"with a PAE of {100 * point.pae:.1f} % at {point.temperature:.1f} K"
        )
    solved = np.isfinite(result.gain)
    if not solved.any() or result.gain[solved].min() < result.small_signal_gain - 1:
        return "not found"
    return f"not reached by {result.power_dbm[solved].max():.2f} dBm in"
