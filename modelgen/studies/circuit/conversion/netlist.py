"""`Conversion`: a deck with its chosen transistors replaced, and variants of it to run."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__
from modelgen.studies.circuit.conversion import commands, lines
from modelgen.studies.circuit.conversion.deck_files import deck_files, stem_of
from modelgen.studies.circuit.conversion.deck_runs import trial_files, write_files
from modelgen.studies.circuit.conversion.hierarchy import Hierarchy, Instance
from modelgen.studies.circuit.conversion.replacements import ModelFiles, Replacement
from modelgen.studies.circuit.conversion.rewriting import Edits, Rewriter, Sources
from modelgen.studies.circuit.conversion.source_deck import SourceDeck
from modelgen.studies.circuit.deck.staging import stage
from modelgen.studies.circuit.heat.request import HeatRequest


@dataclass(frozen=True)
class HeatedTransistor:
    """`terminals` gives, for each terminal, its node and the source that can read its current."""

    path: str
    thermal_node: str
    dtemp: float
    rth: float
    terminals: dict[str, tuple[str, str]]


@dataclass(eq=False)
class Conversion:
    """Get one from `modelgen.convert`. `notes` say what was decided, and `paths` are the files written."""

    _source: SourceDeck = field(repr=False)
    _hierarchy: Hierarchy = field(repr=False)
    _top: Instance = field(repr=False)
    _heated: Sequence[Replacement] = field(repr=False)
    _exports: ModelFiles = field(repr=False)
    _added: Sequence[str] = field(repr=False)  # lines for the top level
    notes: list[str]
    warnings: list[str]
    paths: list[Path] = field(default_factory=list)
    start: dict[str, float] = field(default_factory=dict, repr=False)  # the original's node voltages
    original_needs_start: bool = field(default=False, repr=False)  # it was solved only by ngspice's fallback
    proof: list[Any] = field(default_factory=list, repr=False)  # of every analysis, if that was made before writing
    celsius: float = field(default=27.0, repr=False)
    inputs: list[Path] = field(default_factory=list, repr=False)
    original: Path = Path()
    request: HeatRequest = field(default=HeatRequest((), {}, (), ()), repr=False)
    _trials: dict[tuple[bool, bool], dict[str, bytes]] = field(default_factory=dict, repr=False)
    _sources: Sources = field(default_factory=Sources, repr=False)

    @property
    def target(self) -> str:
        return self._exports.target

    @property
    def ambient(self) -> float:
        return self.celsius + ZERO_CELSIUS

    @property
    def analyses(self) -> list[tuple[str, str]]:
        """The place and text of each of the deck's own."""
        found = commands.analyses(self._hierarchy.library)
        texts = ((each, self._source.adapted.get(each, [each.text])[0]) for each in found)
        return [(each.place(), " ".join(text.removeprefix(".").split())) for each, text in texts]

    @cached_property
    def transistors(self) -> list[HeatedTransistor]:
        def described(new: Replacement) -> HeatedTransistor:
            each, shared = new.transistor, self._hierarchy.global_nodes
            nodes = lines.terminal_nodes(each).items()
            terminals = {pin: (each.owner.node(node, shared), lines.sense_source(each, pin)) for pin, node in nodes}
            return HeatedTransistor(
                each.path, each.owner.node(f"dt_{each.name}", shared), new.dtemp, new.rth, terminals
            )

        return [described(new) for new in self._heated]

    def files(self) -> dict[str, bytes]:
        """The converted deck under its own name, and all that it loads."""
        # With uic, ngspice would take the hints for initial conditions.
        return self._converted(1.0, start=not commands.uses_uic(self._hierarchy.library))

    def trial(self, added: Sequence[str], /, *, original: bool = False, isothermal: bool = False) -> dict[str, bytes]:
        """The deck, or the `original`, with these lines in place of its analyses, outputs and commands."""
        start = not any(re.search(r"(?i)\suic\b", line) for line in added)
        if original:
            hints = lines.start_lines(self.start, ()) if start and self.original_needs_start else []
            return trial_files(self._source.staged, [*hints, *added])
        if (isothermal, start) not in self._trials:
            self._trials[isothermal, start] = self._converted(float(not isothermal), start)
        with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
            write_files(Path(scratch), self._trials[isothermal, start])
            return trial_files(stage(Path(scratch, self.original.name), keep_temp=True), added)

    def _converted(self, scale: float, start: bool) -> dict[str, bytes]:
        library, sources, exports = self._hierarchy.library, self._sources, self._exports
        probes, sensed = self._carry_probes()
        sharers: dict[str, float] = defaultdict(float)
        for new in self._heated:
            sharers[new.part] += new.multiplicity
        sharers[""] = 1.0
        new_lines = {
            new.transistor: lines.transistor_lines(
                new, exports, scale, sensed.get(new.transistor.path, ""), sharers[new.part]
            )
            for new in self._heated
        }
        sinks = dict.fromkeys(new.sink for new in self._heated if new.sink)
        parts = {new.part: new for new in self._heated if new.part}
        added = [line for sink in sinks for line in lines.sink_lines(sink, exports, scale)] + list(self._added)
        added += [line for member in parts.values() for line in lines.part_lines(member, exports, scale)]
        files = dict(exports.files)
        if start and self.start:
            file = f"{stem_of(library.path)}_start.inc"
            hints = lines.start_lines(self.start, (each.thermal_node for each in self.transistors))
            files[file] = "\n".join(
                [f"* {SIGNATURE} {__version__}: the original's operating point", *hints, ""]
            ).encode()
            added.append(f".include {file}")
        for statement, adapted in self._source.adapted.items():
            probes |= sources.replace(statement, adapted)
        edits = Rewriter(sources, self._top, new_lines, exports.names.copy(), edits=probes).edits
        files |= deck_files(library, sources, edits, self._source.init_file)
        title, _, body = files[library.path.name].decode().partition("\n")
        note = f"* {SIGNATURE} {__version__}. The node dt_NAME carries each heated device's temperature rise in K."
        return files | {
            library.path.name: "\n".join([title, note, *lines.loading_lines(exports), *added, body]).encode()
        }

    def _carry_probes(self) -> tuple[Edits, dict[str, str]]:
        """A probe of a current reads a source instead."""
        heated, sources = {each.path: each for each in self.transistors}, self._sources
        currents = {new.transistor.path: new.transistor.kind.currents for new in self._heated}
        edits, sensed = Edits(), dict[str, str]()

        def carried(match: re.Match[str]) -> str:
            path, what = commands.probe_of(match)
            if not (terminal := currents.get(path, {}).get(what)):
                return match[0]
            sensed[path] = sensed.get(path, "") + terminal
            return f"i({heated[path].terminals[terminal][1]})"

        def renamed(match: re.Match[str]) -> str:
            return f"{match[1]}X{match[2]}" if match[2].lower() in heated else match[0]

        for statement in commands.instructions(self._hierarchy.library):
            file = sources.real(statement.path)
            for number in range(statement.line, statement.last_line + 1):
                old = sources.lines(file)[number - 1]
                new = re.sub(r"(?i)(\b(?:[ip]|vd)\(\s*)(\w+)", renamed, old) if statement.keyword == ".probe" else old
                new = commands.PROBE.sub(carried, new)
                if not old.lstrip().startswith("*") and new != old:
                    edits[file, number] = [f"* {old}", new]
        return edits, sensed
