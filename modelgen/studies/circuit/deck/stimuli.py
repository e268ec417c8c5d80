"""A deck's sources in time: which repeat, and which are steps that keep their last level."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.deck_lines import DeckLine

_WAVE = re.compile(r"\b(sine?|pulse|pwl|exp|sffm|am)\b[\s(]*([^)]*)\)?(.*)")
_ALTERED = re.compile(r"(?i)alter\s+@(\S+)\[(sine?|pulse|pwl|exp)\]\s*=\s*\[([^\]]*)\]")
_CONSTANT = r"\s*(?:[\w.]+(?:[-+]\d+)?|\{[^{}]*\})\s*"
# `time` where it makes a step: compared with a constant, in u(), or as a table's input.
_STEP_IN_TIME = re.compile(
    rf"(?i)([=(&|?:,{{']\s*(?=time\s*[<>]=?{_CONSTANT}(?:[)?&|,}}']|$))|\bu\(\s*(?=time\s*-{_CONSTANT}\))"
    r"|\b(?:table|pwl)\s*\(\s*(?=time\s*,))time"
)
_CURVE_POINTS = 65
_ROUND_OFF = 1 + 1e-9


@dataclass(frozen=True)
class Stimulus:
    """`start` is when it begins to repeat, or when a step last moves."""

    name: str
    start: float
    period: float | None = None
    command: str = ""  # makes ngspice play this, however long it runs


def stimuli(flat: Sequence[str], commands: Sequence[str], step: float, stop: float, ltspice: bool) -> list[Stimulus]:
    waves = {
        line.split()[0]: (found[1], found[2], found[3])
        for line in flat
        if line[0] in "vi" and len(parts := line.split(None, 3)) > 3 and (found := _WAVE.search(parts[3]))
    }
    waves |= {found[1]: (found[2], found[3], "") for each in commands if (found := _ALTERED.match(each.lower()))}
    return [each for name, wave in waves.items() for each in _stimuli(name, *wave, step, stop, ltspice)]


def held_after(stop: float, line: DeckLine) -> DeckLine:
    """A behavioural source's steps keep their last level too."""
    if line.keyword[0] not in "beg" or not _STEP_IN_TIME.search(line.code):
        return line
    return line.rewritten(_STEP_IN_TIME.sub(rf"\1min(time,{stop / _ROUND_OFF:.15g})", line.code))


def _stimuli(
    name: str, kind: str, inside: str, after: str, step: float, stop: float, ltspice: bool
) -> Iterator[Stimulus]:
    numbers = []
    for word in re.split(r"[\s,]+", inside.strip()):
        if not (number := read_number(word)):
            break
        numbers.append(number.value)
    if len(numbers) < 2:
        return
    if kind == "pulse":
        yield _pulse(name, numbers, step, stop, ltspice)
    elif kind == "pwl":
        yield _pwl(name, numbers, f"{inside} {after}", stop)
    elif kind == "exp":
        yield _exponential(name, numbers, step, stop)
    elif kind.startswith("sin"):
        yield _sine(name, numbers, stop, ltspice)
    else:  # the order of a modulated source's values depends on ngspice's version, so its period is found by looking
        yield Stimulus(name, 0.0)


def _padded(numbers: list[float], count: int) -> list[float]:
    return [*numbers, *[0.0] * count][:count]


def _alter(name: str, kind: str, values: Sequence[float]) -> str:
    return f"alter @{name}[{kind}] = [ {' '.join(f'{value:.15g}' for value in values)} ]"


def _step(
    name: str, times: Sequence[float] | np.ndarray, levels: Sequence[float] | np.ndarray, stop: float
) -> Stimulus:
    points = [(time, level) for time, level in zip(times, levels, strict=True) if time < stop]
    points = [*dict(points).items(), (stop, float(np.interp(stop, times, levels)))]
    moves = [time for (time, level), (_, before) in zip(points[1:], points, strict=False) if level != before]
    return Stimulus(name, max(moves, default=0.0), None, _alter(name, "pwl", [x for point in points for x in point]))


def _pulse(name: str, numbers: list[float], step: float, stop: float, ltspice: bool) -> Stimulus:
    low, high, delay, rise, fall, width, period, cycles = _padded(numbers, 8)
    width = width if len(numbers) > 5 and (width or rise or fall) else stop
    # An edge of 0 takes the time step in ngspice, and a tenth of the shorter phase in LTspice.
    edge = min(width or stop, (period - width if period > width else stop)) / 10 if ltspice else step
    rise, fall = rise or edge, fall or edge
    if period and delay + period <= stop * _ROUND_OFF:
        if ltspice and cycles and delay + cycles * period < stop:
            return Stimulus(
                name, delay + cycles * period, None, _burst(name, [*numbers[:3], rise, fall, *numbers[5:8]])
            )
        shape = [low, high, delay, rise, fall, width, period]
        return Stimulus(name, max(delay, 0.0), period, _alter(name, "pulse", shape) if ltspice else "")
    times = np.cumsum([0, max(delay, 0), rise, width, fall])
    return _step(name, times, [low, low, high, high, low], stop)


def _burst(name: str, numbers: list[float]) -> str:
    """Only its last pulses, since what comes before them does not change where the circuit settles."""
    low, high, delay, rise, fall, width, period, cycles = numbers
    starts = delay + period * np.arange(max(cycles - 20, 0), cycles)
    corners = zip(np.cumsum([0, rise, width, fall]), (low, high, high, low), strict=True)
    points = sorted((start + offset, level) for offset, level in corners for start in starts)
    return _alter(name, "pwl", [x for point in dict(points).items() for x in point])


def _pwl(name: str, numbers: list[float], text: str, stop: float) -> Stimulus:
    given = {
        key: number.value
        for key, value in re.findall(r"(r|td)\s*=\s*([^\s)]+)", text)
        if (number := read_number(value))
    }
    times, levels = np.array(numbers[::2][: len(numbers) // 2]) + given.get("td", 0), numbers[1::2]
    if given.get("r", -1) >= 0 and times[-1] <= stop * _ROUND_OFF:
        start = given["r"] + given.get("td", 0)
        return Stimulus(name, start, float(times[-1] - start))
    held = _step(name, times, levels, stop)
    return held if times[-1] > stop or "r" in given else Stimulus(name, held.start)


def _exponential(name: str, numbers: list[float], step: float, stop: float) -> Stimulus:
    low, high, rises_at, rise, falls_at, fall = _padded(numbers, 6)
    rises_at, rise, fall = rises_at or step, rise or step, fall or step
    edges = (rises_at, rise, high - low), (falls_at or rises_at + step, fall, low - high)
    times = np.unique(
        [0, stop, *(at + tau * x for at, tau, _ in edges for x in 12 * np.linspace(0, 1, _CURVE_POINTS) ** 2)]
    )
    levels = low - sum(height * np.expm1(-np.maximum(times - at, 0) / tau) for at, tau, height in edges)
    return _step(name, times, np.round(levels, 4 - math.floor(math.log10(abs(high - low) or 1))), stop)


def _sine(name: str, numbers: list[float], stop: float, ltspice: bool) -> Stimulus:
    offset, amplitude, frequency, delay, damping, phase, cycles = _padded(numbers, 7)
    frequency = frequency or 1 / stop
    if not amplitude:
        return Stimulus(name, 0.0)
    if ltspice and cycles and (end := delay + cycles / frequency) < stop / _ROUND_OFF:
        # ngspice knows no count of cycles. As with a burst of pulses, only the last ones are played.
        since = np.linspace(max(cycles - 2, 0), cycles, _CURVE_POINTS) / frequency
        wave = np.sin(2 * np.pi * frequency * since + np.radians(phase)) * np.exp(-damping * since)
        return _step(name, np.minimum(delay + since, end), offset + amplitude * wave, stop)
    if delay + 1 / frequency <= stop * _ROUND_OFF:
        command = (
            "" if numbers[2:3] == [frequency] else _alter(name, "sin", [offset, amplitude, frequency, *numbers[3:]])
        )
        return Stimulus(name, max(delay, 0.0), 1 / frequency, command)
    times = np.r_[0, np.linspace(min(max(delay, 0), stop), stop, _CURVE_POINTS)]
    since = np.maximum(times - delay, 0)
    levels = offset + amplitude * np.sin(2 * np.pi * frequency * since + np.radians(phase)) * np.exp(-damping * since)
    return _step(name, times, levels, stop)


def common_period(periods: Sequence[float], longest: float) -> float | None:
    """The shortest time that holds whole periods of every source, or the slowest's if none does within `longest`."""
    if not periods:
        return None
    slowest = max(periods)
    most = max(int(longest / slowest * _ROUND_OFF), 1)
    # A source that is far faster than the slowest averages out by itself.
    ratios = [slowest / period for period in periods if slowest / period < 200]
    fractions = [Fraction(ratio).limit_denominator(most) for ratio in ratios]
    count = math.lcm(*(each.denominator for each in fractions))
    exact = all(abs(ratio - each) * count < 0.01 for ratio, each in zip(ratios, fractions, strict=True))
    return slowest * count if exact and count <= most else slowest
