"""The powers in one run's raw file, read a piece at a time."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from modelgen.core.errors import SimulationError
from modelgen.simulation.drivers.rawfile import read_header
from modelgen.studies.circuit.heat.sensors import Sensor

_NUMBERS_AT_ONCE = 500_000


class RecordedPowers:
    def __init__(self, path: Path, sensors: Sequence[Sensor]) -> None:
        self._path, self._sensors, self._header = path, sensors, read_header(path)
        self.points, self._width = self._header.points, len(self._header.names)
        columns = {_bare(name): n for n, name in enumerate(self._header.names)}
        try:
            self._columns = [[columns[_bare(name)] for name in sensor.vectors] for sensor in sensors]
        except KeyError as error:
            raise SimulationError(f"ngspice did not record {error.args[0]}") from None
        self._voltages = [
            n for sensor, own in zip(sensors, self._columns, strict=True) if sensor.pins for n in own[::2]
        ]
        self.begin, self.end = (float(self._rows(first, 1)[0, 0]) for first in (0, self.points - 1))

    def of_first(self, count: int) -> "RecordedPowers":
        return RecordedPowers(self._path, self._sensors[:count])

    def _rows(self, first: int, count: int) -> np.ndarray:
        count, offset = min(count, self.points - first), self._header.offset + 8 * first * self._width
        return np.fromfile(self._path, float, count * self._width, offset=offset).reshape(-1, self._width)

    def _pieces(self) -> Iterator[np.ndarray]:
        """Each starts with the last row of the one before."""
        length = max(_NUMBERS_AT_ONCE // self._width, 2)
        return (self._rows(first, length + 1) for first in range(0, self.points - 1, length))

    def _powers(self, rows: np.ndarray) -> np.ndarray:
        found = [
            rows[:, own[0]] if sensor.power else -(rows[:, own[::2]] * rows[:, own[1::2]]).sum(axis=1)
            for sensor, own in zip(self._sensors, self._columns, strict=True)
        ]
        if not np.isfinite(found).all():
            raise SimulationError("ngspice gave a power that is not a number")
        return np.array(found)

    def steady_powers(self) -> tuple[np.ndarray, np.ndarray]:
        """Of an operating point or a sweep: the swept value, and a row of powers for each part."""
        rows = self._rows(0, self.points)
        return rows[:, 0], self._powers(rows)

    def means(self, edges: np.ndarray, with_voltages: bool = False) -> np.ndarray:
        """Between these times, with a row for each part's power, and then for each pin's voltage if asked for."""
        integrals = np.zeros((len(self._sensors) + with_voltages * len(self._voltages), len(edges)))
        for rows in (rows for rows in self._pieces() if rows[-1, 0] > edges[0] and rows[0, 0] < edges[-1]):
            # The product of a step's mean voltage and mean current is what the trapezoidal rule conserves.
            middles, time = (rows[1:] + rows[:-1]) / 2, rows[:, 0]
            values = np.vstack([self._powers(middles), middles[:, self._voltages if with_voltages else []].T])
            for integral, steps in zip(integrals, values * np.diff(time), strict=True):
                integral += np.interp(edges, time, np.r_[0, np.cumsum(steps)])
        return np.diff(integrals) / np.diff(edges)

    def cycles(self, begin: float) -> np.ndarray:
        """The times after `begin` at which the pin voltage with the widest swing rises through its middle."""
        watched = self._voltages or [own[0] for own in self._columns]
        low, high = np.full(len(watched), np.inf), np.full(len(watched), -np.inf)
        for late in (rows[rows[:, 0] >= begin][:, watched] for rows in self._pieces() if rows[-1, 0] >= begin):
            low, high = np.minimum(low, late.min(axis=0)), np.maximum(high, late.max(axis=0))
        widest = int((high - low).argmax())
        swing, middle = high[widest] - low[widest], (high[widest] + low[widest]) / 2
        times, was_low = [np.zeros(0)], False
        for rows in self._pieces() if swing > 1e-3 * abs(middle) + 1e-6 else ():
            time, level = rows[:, 0], (rows[:, watched[widest]] - middle) / swing
            clear = np.flatnonzero((np.abs(level) > 0.25) & (time >= begin))
            is_low = level[clear] < 0
            after = clear[np.r_[was_low, is_low[:-1]][: len(clear)] & ~is_low]
            share = (level[after] - 0.25) / (level[after] - level[after - 1])
            times.append(time[after] - share * (time[after] - time[after - 1]))
            was_low = bool(is_low[-1]) if clear.size else was_low
        return np.concatenate(times)


def _bare(vector: str) -> str:
    """A vector's name, whichever way this ngspice writes it."""
    return re.sub(r"^[vi]\((.*)\)$", r"\1", vector.lower()).removesuffix("#branch")
