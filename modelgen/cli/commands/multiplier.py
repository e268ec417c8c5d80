import math
from dataclasses import asdict, fields

import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.core.units import engineering
from modelgen.studies.multiplier.multiplier import MultiplierPoint, multiplier
from modelgen.studies.multiplier.optimum import FOLD, MAX_TEMPERATURE, PUMP_POWER, SATURATION

_LIMITS = {
    PUMP_POWER: "the pump's power, all of which is absorbed",
    MAX_TEMPERATURE: "--max-temperature",
    FOLD: "a fold, which rising power has to get past",
    SATURATION: "saturation: more power would lower the output",
}


@click.command("multiplier")
@click.argument("model")
@options.card_options
@click.option("--frequency", type=options.WithUnit("Hz"), required=True, help="The pump's frequency.")
@click.option(
    "--power", required=True, metavar="WATTS", help="Available pump power: one, a list, or START:STOP[:POINTS]."
)
@click.option(
    "--z", "impedances", multiple=True, metavar="HARMONIC=OHMS", help="As in 1=20+159j. Other harmonics are shorted."
)
@click.option("--harmonics", type=int, help="The highest harmonic.  [default: as many as it takes]")
@click.option("--output-harmonic", type=int, default=3, show_default=True)
@click.option("--input-loss", type=options.WithUnit("dB"), default=0, help="From the input flange to the diode.")
@click.option("--output-loss", type=options.WithUnit("dB"), default=0, help="From the diode to the output flange.")
@click.option("--optimize", is_flag=True, help="Find the best pump and output impedances, for the highest power.")
@click.option("--optimize-idler", is_flag=True, help="As --optimize, and choose the idlers' reactances too.")
@click.option(
    "--max-temperature", type=options.Temperature(), help="The optimiser stays below it; a point above warns."
)
@options.ambient_option("300K")
@options.result_options
@click.pass_context
def command(
    ctx: click.Context,
    model: str,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    frequency: float,
    power: str,
    impedances: tuple[str, ...],
    harmonics: int | None,
    output_harmonic: int,
    input_loss: float,
    output_loss: float,
    optimize: bool,
    optimize_idler: bool,
    max_temperature: float | None,
    ambient: float,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
) -> None:
    """Solve a varactor multiplier by electrothermal harmonic balance."""
    loaded = options.load_card(model, card, section, settings)
    outputs = Outputs(loaded.inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    result = multiplier(
        loaded,
        frequency,
        options.value_range(power, "W", 25),
        options.impedances(impedances, "--z"),
        harmonics=harmonics,
        output_harmonic=output_harmonic,
        input_loss=input_loss,
        output_loss=output_loss,
        ambient=ambient,
        optimize=optimize,
        optimize_idler=optimize_idler,
        max_temperature=max_temperature,
    )
    outputs.say("  ".join(f"Z{n} = {z:.{_decimals(result.impedances[1])}f} Ohm" for n, z in result.impedances.items()))
    if result.limited_by:
        outputs.say(f"limited by {'; and by '.join(_LIMITS.get(name, name) for name in result.limited_by)}")
        best = max(result.points, key=lambda point: point.power)
        if best.absorbed_power is not None and PUMP_POWER not in result.limited_by:
            outputs.say(
                f"Z1 is mismatched, to turn away {1 - best.absorbed_power / best.available_power:.0%} of the pump"
            )
    heading = [
        "power in",
        "diode out",
        "efficiency",
        "flange out",
        "flange eff.",
        "T",
        "R_s",
        "Z_in",
        "peak V/barrier",
        "solutions",
    ]
    outputs.say(options.table([heading, *map(_row, result.points)]))
    options.warn(warning for warning in result.warnings if warning not in loaded.warnings)
    kinds: dict[str, list[tuple[float, str]]] = {}
    for point in result.points:
        for kind, warning in zip(point.warning_kinds, point.warnings, strict=True):
            kinds.setdefault(kind, []).append((point.power, warning))
    options.warn(
        f"at {engineering(met[-1][0], 'W')}{f' and {len(met) - 1} more' if met[1:] else ''}: {met[-1][1]}"
        for met in kinds.values()
    )
    outputs.json(asdict(result))
    lists = ("other_efficiencies", "warnings", "warning_kinds", "flags")
    numbers = [each.name for each in fields(MultiplierPoint) if each.name not in lists]
    outputs.csv({name: [getattr(point, name) for point in result.points] for name in numbers})
    outputs.plot(lambda plots: plots.plot_multiplier(result))
    options.fail_beyond(name for point in result.points for name in point.flags)
    ctx.exit(int(not result.converged))


def _decimals(source: complex) -> int:
    """Enough to give the same design when typed in again: the source's resistance sets how sharp the match is."""
    return max(1, 2 - math.floor(math.log10(source.real)))


def _row(point: MultiplierPoint) -> list[str]:
    if not point.converged:
        return [engineering(point.power, "W"), "did not converge", *[""] * 8]

    def shown(value: float | None, unit: str, scale: float = 1) -> str:
        return "-" if value is None else engineering(scale * value, unit)

    return [
        shown(point.power, "W"),
        shown(point.output_power, "W"),
        shown(point.efficiency, "%", 100),
        shown(point.flange_power, "W"),
        shown(point.flange_efficiency, "%", 100),
        shown(point.temperature, "K"),
        shown(point.series_resistance, "Ohm"),
        f"{point.input_impedance:.1f}",
        shown(point.peak_voltage_per_barrier, "V"),
        str(point.solutions),
    ]
