import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from modelgen.cli import options
from modelgen.cli.outputs import Outputs
from modelgen.cli.stage_options import UndrivenStage, fail_if_unstable, harmonics_option, stage_options
from modelgen.core.arguments import checked
from modelgen.core.errors import InputError, ModelgenError, suggest
from modelgen.studies.amplifier.distortion import CHANNELS
from modelgen.studies.amplifier.envelope import Envelope, envelope
from modelgen.studies.amplifier.signals import Signal, pi4_dqpsk, pulse_train, read_signal

# Each built-in signal's maker, and its own options.
_SIGNALS: dict[str, tuple[Callable[..., Signal], tuple[str, ...]]] = {
    "pi4-dqpsk": (pi4_dqpsk, ("bits", "rate", "rolloff", "seed", "samples_per_bit")),
    "pulse": (pulse_train, ("width", "period", "edge", "samples")),
}
_SECONDS, _HERTZ = options.WithUnit("s"), options.WithUnit("Hz")


def _dbm(watts: float) -> str:
    return f"{10 * math.log10(watts / 1e-3):.2f}" if watts > 0 else "-"


def _level(dbc: float) -> str:
    return f"{dbc:.2f}" if dbc > -150 else "< -150"


_ROWS: dict[str, tuple[str, Callable[[float], str]]] = {
    "output_power": ("output power (dBm)", _dbm),
    "gain": ("gain (dB)", "{:.2f}".format),
    "pae": ("power-added efficiency (%)", lambda fraction: f"{100 * fraction:.2f}"),
    **{name: (f"{name.replace('_', ' channel, ')} (dBc)", _level) for name in CHANNELS},
    "evm": ("error vector magnitude (%)", lambda fraction: f"{100 * fraction:.3f}"),
    "amplitude_droop": ("amplitude droop (dB)", "{:z.4f}".format),
    "phase_droop": ("phase droop (deg)", "{:z.4f}".format),
    "mean_temperature": ("mean temperature (K)", "{:.2f}".format),
    "peak_temperature": ("peak temperature (K)", "{:.2f}".format),
}


@click.command("envelope")
@stage_options
@click.option("--power", type=options.WithUnit("W"), required=True, help="The mean available power.")
@click.option("--signal", default="pi4-dqpsk", show_default=True, help="pi4-dqpsk, pulse, or a file of time, i and q.")
@click.option("--bits", type=click.IntRange(8), help="pi4-dqpsk: bits in a period.  [default: 512]")
@click.option("--rate", type=options.WithUnit("b/s"), help="pi4-dqpsk: the bit rate.  [default: 48.6k]")
@click.option("--rolloff", type=float, help="pi4-dqpsk: of the root raised cosine.  [default: 0.35]")
@click.option("--seed", type=int, help="pi4-dqpsk: chooses the bits.  [default: 0]")
@click.option("--samples-per-bit", type=click.IntRange(1), help="pi4-dqpsk.  [default: 4]")
@click.option("--width", type=_SECONDS, help="pulse: at half its amplitude.  [default: 577us]")
@click.option("--period", type=_SECONDS, help="pulse: from one to the next.  [default: 4.615ms]")
@click.option("--edge", type=_SECONDS, help="pulse: the rise and the fall.  [default: 2 % of the width, or more]")
@click.option("--samples", type=click.IntRange(2), help="pulse: in a period.  [default: 8 on each edge]")
@click.option("--channel-spacing", type=_HERTZ, help="Between channels.  [default: 30kHz for pi4-dqpsk at 48.6k]")
@click.option("--channel-width", type=_HERTZ, help="[default: the spacing; for pi4-dqpsk, its matched filter]")
@harmonics_option
@options.result_options
def command(
    stage: UndrivenStage,
    power: float,
    signal: str,
    harmonics: int | None,
    json_file: str | None,
    csv_file: str | None,
    plot_file: str | None,
    force: bool,
    **shape: Any,
) -> None:
    """Drive an amplifier with a modulated carrier, with and without self-heating."""
    modulation = _signal(signal, {name: value for name, value in shape.items() if value is not None})
    inputs = [*stage.card.inputs, *([] if signal in _SIGNALS else [Path(signal)])]
    outputs = Outputs(inputs, force, json=json_file, csv=csv_file, plot=plot_file)
    amplifier = stage.amplifier(power)
    if power >= max(1, amplifier.vce * amplifier.current):  # said first, since such a drive is slow to fail
        options.warn([f"the drive is {power:g} W, above the quiescent DC power; write {power:g}dBm if that is in dBm"])
    result = checked(envelope)(amplifier, modulation, harmonics=harmonics)
    options.warn(result.warnings)
    outputs.say(f"signal: {modulation.description}; solved at {len(result.input):,} samples")
    outputs.say(f"available power: {_dbm(result.power)} dBm mean, {_dbm(result.peak_power)} dBm peak\n")
    outputs.say(options.table(_rows(result)))
    if result.isothermal is result.heated:
        port = stage.card.device.thermal
        remedy = "set its thermal resistance and switch" if port and port.has_own_path else "give it rth, or --thermal"
        outputs.say(f"\n{stage.card.device.name} does not heat itself here; {remedy}")
    if not modulation.channel_spacing and signal not in _SIGNALS:
        outputs.say("\nfor the power in adjacent channels, give --channel-spacing")
    outputs.json(
        {
            "signal": modulation.description,
            "power": result.power,
            "peak_power": result.peak_power,
            "input_channels": result.input_channels,
            "heated": result.heated.figures(),
            "isothermal": result.isothermal and result.isothermal.figures(),
            "warnings": result.warnings,
        }
    )
    outputs.csv(result.columns())
    if plot_file:
        from modelgen.cli.reports.envelope_plots import plot_envelope

        outputs.plot(lambda _: plot_envelope(result))
    options.fail_beyond(result.heated.flags)
    fail_if_unstable(result.heated.stable)
    if not result.heated.resolved:
        raise ModelgenError("the modulation is too fast for this analysis, so its figures do not hold")


def _signal(name: str, given: dict[str, Any]) -> Signal:
    if name not in _SIGNALS and not os.path.exists(name):
        hint = suggest(name, _SIGNALS, "give pi4-dqpsk, pulse, or a file with the columns time, i and q")
        raise InputError(f"there is no signal or file {name!r}", hint)
    for other, (_, own) in _SIGNALS.items():
        if other != name and (option := next((each for each in own if each in given), None)):
            raise InputError(f"--{option.replace('_', '-')} is for --signal {other}, and the signal is {name}")
    return checked(_SIGNALS[name][0])(**given) if name in _SIGNALS else checked(read_signal)(name, **given)


def _rows(result: Envelope) -> list[list[str]]:
    columns: dict[str, dict[str, Any]] = {"self-heated": result.heated.figures()}
    if result.isothermal is result.heated:
        columns = {"output": result.heated.figures()}
    elif result.isothermal:
        columns["rth = 0"] = result.isothermal.figures()
    if any(level is not None for level in result.input_channels.values()):
        columns["input"] = result.input_channels
    rows = [["", *columns]]
    for name, (label, written) in _ROWS.items():
        values = [column.get(name) for column in columns.values()]
        if any(value is not None for value in values):
            rows.append([label, *("" if value is None else written(value) for value in values)])
    if any(column.get("flags") for column in columns.values()):
        rows.append(["limits passed", *(", ".join(column.get("flags", [])) for column in columns.values())])
    return rows
