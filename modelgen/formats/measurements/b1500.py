"""The set-up lines of a Keysight B1500 export."""

import re
from dataclasses import dataclass, field

from modelgen.core.units import NUMBER
from modelgen.formats.measurements.block import Table
from modelgen.formats.measurements.columns import Vocabulary

KEYWORDS = ("TestParameter", "DutParameter", "AnalysisSetup", "Dimension1", "Dimension2")
_MOST_STEPS = 10_001  # the instrument's own limit
_ROLES = {"VAR1": "Primary", "VAR1'": "Synchronous", "VAR2": "Secondary"}


@dataclass
class InstrumentSetup:
    entries: dict[str, list[str]] = field(default_factory=dict)

    def add(self, cells: list[str]) -> list[str]:
        """Returns what the line may say of the temperature."""
        name, *values = [cell.strip() for cell in cells[1:]] or [""]
        self.entries[name] = values
        # An application test lists its parameters' names on one line, and their values on the next.
        pairs = zip(self.entries.get("Name", []), values, strict=False) if name == "Value" else [(name, self._at(name))]
        return [f"{key} = {value}" for key, value in pairs if "temp" in key.lower()]

    def _at(self, name: str, index: int = 0) -> str:
        return "".join(self.entries.get(name, [])[index : index + 1])

    def _number(self, name: str, index: int = 0) -> float | None:
        return float(text) if re.fullmatch(NUMBER, text := self._at(name, index)) else None

    def _forced(self, channel: int, names: Vocabulary, forced: bool = True) -> str:
        """The quantity that a channel forces, or else the one that it reads."""
        kind = "I" if (self._at("Channel.Mode", channel) == "I") == forced else "V"
        column = names.read(self._at(f"Channel.{kind}Name", channel))
        return column.quantity if column and column.quantity[0] == kind.lower() else ""

    def apply(self, table: Table, names: Vocabulary) -> None:
        """Gives the table its sources, their compliances, and the biases that have no column."""
        functions = self.entries.get("Channel.Func", [])
        for n, function in enumerate(functions):
            forced, read = self._forced(n, names), self._forced(n, names, forced=False)
            limit = self._number(f"Measurement.{_ROLES.get(function)}.Compliance")
            if function == "CONST":
                limit = self._number("Measurement.Bias.Compliance", n)
            if read and limit:
                table.compliance[read] = abs(limit)
            if not forced:
                continue
            table.forced.append(forced)
            if function == "CONST" and (level := self._number("Measurement.Bias.Source", n)) is not None:
                table.constants[forced] = 0.0 if self._at("Channel.Mode", n) == "COMMON" else level
            if function == "VAR1'" and "VAR1" in functions:
                leader = self._forced(functions.index("VAR1"), names)
                ratio, offset = (self._number(f"Measurement.Synchronous.{name}") for name in ("Ratio", "Offset"))
                if leader and ratio is not None and offset is not None:
                    table.followers[forced] = leader, ratio, offset
            if function == "VAR2":
                start, step, count = (self._number(f"Measurement.Secondary.{n}") for n in ("Start", "Step", "Count"))
                if start is not None and step is not None and count and 1 <= count <= _MOST_STEPS:
                    table.steps[forced] = [start + k * step for k in range(int(count))]
