"""An amplifier under a modulated carrier, after Rizzoli et al., IEEE MTT-S Digest 1997, p. 367."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from modelgen.core.arguments import Count
from modelgen.core.errors import ConvergenceError
from modelgen.models.own_heat import without_heating
from modelgen.simulation.solver.truncation import Shortfall, until_settled
from modelgen.studies.amplifier import distortion
from modelgen.studies.amplifier.performance import RUNAWAY, TRIED_HARMONICS, harmonics_shortfall
from modelgen.studies.amplifier.signals import Signal
from modelgen.studies.amplifier.stage import Amplifier
from modelgen.studies.amplifier.stage_balance import StageBalance
from modelgen.studies.amplifier.stage_stability import SmallSignal


@dataclass(frozen=True)
class Response:
    """One run's figures, as means over the period. Powers are in W, and `pae` and `evm` are fractions.

    The gain and the droop are in dB, the channels in dBc, and the phase in degrees. What does not apply is None.
    `output` is the load's voltage at the carrier and `temperature` the device's, at each sample that was solved.
    The figures hold if the stage is `stable`, the modulation is `resolved`, and no limit of the model is in `flags`.
    """

    output_power: float
    dc_power: float
    dissipation: float
    gain: float | None
    pae: float | None
    adjacent_lower: float | None
    adjacent_upper: float | None
    alternate_lower: float | None
    alternate_upper: float | None
    evm: float
    amplitude_droop: float | None
    phase_droop: float | None
    mean_temperature: float
    peak_temperature: float
    flags: list[str]
    stable: bool
    resolved: bool
    output: np.ndarray = field(repr=False)
    temperature: np.ndarray = field(repr=False)

    def figures(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, np.ndarray)}


@dataclass(frozen=True)
class Envelope:
    """`heated` is the run of the card as it is, and `isothermal` that with no heat, or None if that did not converge.

    `power` and `peak_power` are available from the source. `input` is the solved signal, with a mean square of 1.
    """

    signal: Signal
    power: float
    peak_power: float
    input_channels: dict[str, float | None]
    heated: Response
    isothermal: Response | None
    warnings: list[str]
    input: np.ndarray = field(repr=False)

    def columns(self) -> dict[str, np.ndarray]:
        """The heated run at the signal's own samples."""
        times, solved = self.signal.times(), len(self.input)
        rows = np.arange(len(times)) * (solved // len(self.signal.samples)) % solved
        output = self.heated.output[rows]
        return {"time": times, "i": output.real, "q": output.imag, "temperature": self.heated.temperature[rows]}


def envelope(amplifier: Amplifier, signal: Signal, *, harmonics: Count | None = None) -> Envelope:
    """The periodic response of a stage to a modulated carrier, with and without self-heating.

    Args:
        amplifier: Its `power` is the signal's mean available power, in W.
        signal: The modulation.
        harmonics: Their number. By default they are added until the response to the peak has settled.

    Returns:
        `heated` and `isothermal`, each with `gain` in dB, `pae`, `evm`, channel powers in dBc and temperatures in K.

    Raises:
        ConvergenceError: If the heated run finds no solution.
        InputError: If the stage or the signal cannot be used.

    Example:
        stage = mg.Amplifier(mg.load("examples/fet.py"), frequency=1e9, current=0.05, vce=5, power=1e-3)
        tones = mg.Signal([1, 0.707, 0, -0.707, -1, -0.707, 0, 0.707], period=1e-3, channel_spacing=3e3)
        print(mg.envelope(stage, tones, harmonics=3).heated.adjacent_upper)
    """
    waveform = signal.waveform()
    cold = replace(amplifier, card=without_heating(amplifier.card)) if amplifier.card.self_heated else amplifier
    amplitude = amplifier.amplitude(amplifier.power) * np.abs(waveform).max()
    count, short = until_settled(partial(_peak_shortfall, cold, amplitude), harmonics, TRIED_HARMONICS, "--harmonics")
    heated, found = _respond(amplifier, signal, waveform, count)
    warnings = [*signal.warnings, *distortion.channel_warnings(signal, waveform), *found.values()]
    warnings += short.warnings("raise --harmonics") if short else []
    isothermal: Response | None = heated
    if cold is not amplifier:
        try:
            isothermal, cold_found = _respond(cold, signal, waveform, count)
        except ConvergenceError as error:
            isothermal, cold_found = None, {"unsolved": str(error)}
        warnings += [f"without self-heating, {text}" for kind, text in cold_found.items() if kind not in found]
    peak = amplifier.power * float(np.abs(waveform).max()) ** 2
    channels = distortion.channel_powers(signal, waveform)
    return Envelope(signal, amplifier.power, peak, channels, heated, isothermal, warnings, waveform)


def _peak_shortfall(
    cold: Amplifier, amplitude: float, harmonics: int
) -> tuple[tuple[int, Shortfall | None], Shortfall | None]:
    """Held steady, the peak would overheat a device that heats itself, so `cold` does not."""
    balance, amplitudes = StageBalance(cold, harmonics), np.array([amplitude])
    phasors, converged = balance.solve(amplitudes)
    short = harmonics_shortfall(balance, amplitudes, phasors, ["at the signal's peak"]) if converged.all() else None
    return (harmonics, short), short


def _respond(
    amplifier: Amplifier, signal: Signal, waveform: np.ndarray, harmonics: int
) -> tuple[Response, dict[str, str]]:
    """The warnings are by their kind, so that both runs need not give the same one."""
    balance = StageBalance(amplifier, harmonics)
    source, unstable = balance.amplitude(amplifier.power) * waveform, SmallSignal(balance).warnings()
    try:
        phasors, warnings = balance.modulate(source, signal.period)
    except ConvergenceError as error:
        raise ConvergenceError("\n  also, ".join([str(error), *unstable])) from None
    readings = balance.readings(phasors)
    # The mean of V I* into each side of the device, at each harmonic.
    into_input = np.mean(readings.input_voltage * readings.input_current.conj(), axis=0).real
    into_output = np.mean(readings.output_voltage * readings.output_current.conj(), axis=0).real
    absorbed, delivered, supplied = into_input[1] / 2, -into_output[1] / 2, into_input[0] + into_output[0]
    output, temperature = readings.output_voltage[:, 1], readings.temperature
    flagged = {name: float(np.mean(where)) for name, where in readings.flags.items() if np.any(where)}
    amplitude_droop, phase_droop = distortion.droop(waveform, output)
    response = Response(
        output_power=float(delivered),
        dc_power=float(supplied),
        dissipation=float(np.mean(readings.dissipation)),
        gain=10 * math.log10(delivered / amplifier.power) if delivered > 0 else None,
        pae=float((delivered - absorbed) / supplied) if supplied > 0 else None,
        **distortion.channel_powers(signal, output),
        evm=distortion.error_vector_magnitude(signal.received(waveform), signal.received(output)),
        amplitude_droop=amplitude_droop,
        phase_droop=phase_droop,
        mean_temperature=float(temperature.mean()),
        peak_temperature=float(temperature.max()),
        flags=list(flagged),
        stable=not unstable,
        resolved=not warnings,
        output=output,
        temperature=temperature,
    )
    of_stage = {"unstable": unstable[0]} if unstable else {}
    of_stage |= {f"termination {number}": text for number, text in enumerate(balance.warnings)}
    limits = {name: _limit_warning(name, share) for name, share in flagged.items()}
    return response, of_stage | warnings | limits


def _limit_warning(name: str, share: float) -> str:
    when = f"for {100 * share:.3g} % of the period"
    if name == RUNAWAY:
        return f"thermal runaway: the temperature passes the model's limit {when}, so these figures do not hold"
    return f"the model's limit {name} is passed {when}"
