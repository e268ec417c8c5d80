"""`BiasRows`: a file's readings with one row for each bias, before it is known what was forced."""

from dataclasses import dataclass, field, replace

import numpy as np

from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import TEMPERATURE


@dataclass
class Log:
    """What is said of one file. `left_out` counts points by reason, then by reading."""

    said: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, dict[str, int]] = field(default_factory=dict)

    def leave_out(self, reason: str, what: str, count: int | np.number | np.bool_) -> None:
        if count:
            counts = self.left_out.setdefault(reason, {})
            counts[what] = counts.get(what, 0) + int(count)


@dataclass(frozen=True)
class BiasRows:
    """`values` are by quantity. `block` is the first that they came from, and tells of the instrument."""

    block: MeasuredBlock
    values: dict[str, np.ndarray]
    ambient: np.ndarray
    s: np.ndarray | None = None
    frequencies: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.ambient)

    @property
    def layout(self) -> object:
        """Equal for points that can be joined."""
        grid = self.frequencies.astype(np.float32).tobytes()  # the same, whichever unit it was written in
        return frozenset(self.values), grid, None if self.s is None else self.s.shape[2:], self.block.z0

    def rows(self, index: np.ndarray) -> "BiasRows":
        values = {name: each[index] for name, each in self.values.items()}
        return replace(self, values=values, ambient=self.ambient[index], s=None if self.s is None else self.s[index])


def points_of(block: MeasuredBlock, ambient: np.ndarray) -> BiasRows:
    """A constant becomes a column, unless there is one."""
    values = {name: np.full(len(block), value) for name, value in block.constants.items()} | block.values
    return BiasRows(block, {name: each for name, each in values.items() if name != TEMPERATURE}, ambient)


def joined(parts: list[BiasRows]) -> BiasRows:
    """`parts` have the same quantities and frequencies."""
    first = parts[0]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in first.values}
    s = None if first.s is None else np.concatenate([part.s for part in parts if part.s is not None])
    return replace(first, values=values, ambient=np.concatenate([part.ambient for part in parts]), s=s)
