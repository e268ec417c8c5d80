"""`Conversion`: a deck with its chosen transistors replaced, and variants of it to run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__
from modelgen.studies.circuit import commands, lines
from modelgen.studies.circuit.deck_files import deck_files
from modelgen.studies.circuit.deck_runs import DECK, INIT_FILE
from modelgen.studies.circuit.heat.request import HeatRequest
from modelgen.studies.circuit.hierarchy import Hierarchy, Instance
from modelgen.studies.circuit.replacements import ModelFiles, Replacement
from modelgen.studies.circuit.rewriting import Edits, Rewriter, Sources

_LISTS_OF_VECTORS = ("print", "plot", "save")


@dataclass(frozen=True)
class HeatedTransistor:
    """`terminals` gives, for each of c, b, e and s, its node and the source that can read its current."""

    path: str
    thermal_node: str
    dtemp: float
    rth: float
    terminals: dict[str, tuple[str, str]]


@dataclass(eq=False)
class Conversion:
    """Get one from `modelgen.convert`. `notes` say what was decided, and `paths` are the files written."""

    _hierarchy: Hierarchy = field(repr=False)
    _top: Instance = field(repr=False)
    _heated: Sequence[Replacement] = field(repr=False)
    _exports: ModelFiles = field(repr=False)
    _added: Sequence[str] = field(repr=False)  # lines for the top level
    notes: list[str]
    warnings: list[str]
    paths: list[Path] = field(default_factory=list)
    start: dict[str, float] = field(default_factory=dict, repr=False)  # the original's node voltages
    init_file: bytes = field(default=b"", repr=False)
    original: Path = Path()
    request: HeatRequest = field(default=HeatRequest((), {}, (), ()), repr=False)
    _sources: Sources = field(default_factory=Sources, repr=False)

    @property
    def target(self) -> str:
        return self._exports.target

    @property
    def ambient(self) -> float:
        return commands.temperatures(self._hierarchy.library)[0] + ZERO_CELSIUS

    @property
    def analyses(self) -> list[tuple[str, str]]:
        """The place and text of each of the deck's own."""
        found = commands.analyses(self._hierarchy.library)
        return [(each.place(), " ".join(each.text.removeprefix(".").split())) for each in found]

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
        edits, sensed = self._carry_probes()
        return self._converted(self._hierarchy.library.path.name, edits, [], 1.0, sensed, start=True)

    def trial(
        self,
        commands_: Sequence[str],
        /,
        *,
        original: bool = False,
        thermal_scale: float = 1.0,
        start: bool = True,
    ) -> dict[str, bytes]:
        """The deck, or the `original`, with these lines in place of its analyses and outputs."""
        library, edits = self._hierarchy.library, Edits()
        dropped = [each for each in library.commands if commands.verb(each) in commands.ANALYSES | commands.OUTPUTS]
        for statement in (*dropped, *library.control):
            edits |= self._sources.replace(statement, [], keep=False)
        if original:
            return self._laid_out(DECK, edits, commands_)
        return self._converted(DECK, edits, commands_, thermal_scale, {}, start)

    def _converted(
        self, name: str, edits: Edits, more: Sequence[str], scale: float, sensed: dict[str, str], start: bool
    ) -> dict[str, bytes]:
        exports = self._exports
        new_lines = {
            new.transistor: lines.transistor_lines(new, exports, scale, sensed.get(new.transistor.path, ""))
            for new in self._heated
        }
        sinks = dict.fromkeys(new.sink for new in self._heated if new.sink)
        added = [line for sink in sinks for line in lines.sink_lines(sink, exports, scale)] + list(self._added)
        files = dict(exports.files)
        if start and self.start:
            file = re.sub(r"\W", "_", Path(name).stem) + "_start.inc"
            hints = lines.start_lines(self.start, (each.thermal_node for each in self.transistors))
            files[file] = "\n".join(
                [f"* {SIGNATURE} {__version__}: the original's operating point", *hints, ""]
            ).encode()
            added.append(f".include {file}")
        edits = Rewriter(self._sources, self._top, new_lines, exports.names.copy()).edits | edits
        note = f"* {SIGNATURE} {__version__}. The node dt_NAME carries each heated transistor's temperature rise in K."
        return files | self._laid_out(name, edits, [note, *lines.loading_lines(exports), *added, *more])

    def _laid_out(self, name: str, edits: Edits, after_title: Sequence[str]) -> dict[str, bytes]:
        library, sources = self._hierarchy.library, self._sources
        deck = sources.real(library.path)
        files = deck_files(library, sources, edits | {(deck, 1): [sources.lines(deck)[0], *after_title]}, name)
        return files | ({INIT_FILE: self.init_file} if self.init_file else {})

    def _carry_probes(self) -> tuple[Edits, dict[str, str]]:
        """A probe of a current reads a source instead. Another is taken out of a list, which it would spoil whole."""
        heated, sources = {each.path: each for each in self.transistors}, self._sources
        edits, sensed = Edits(), dict[str, str]()
        for statement in commands.instructions(self._hierarchy.library):

            def carried(match: re.Match[str], is_list: bool = commands.verb(statement) in _LISTS_OF_VECTORS) -> str:
                path, what = commands.probe_of(match)
                if path in heated and what in commands.CURRENTS:
                    sensed[path] = sensed.get(path, "") + what[1]
                    return f"i({heated[path].terminals[what[1]][1]})"
                alone = not (match.string[: match.start()][-1:].strip() or match.string[match.end() :][:1].strip())
                return "" if path in heated and is_list and alone else match[0]

            file = sources.real(statement.path)
            for number in range(statement.line, statement.last_line + 1):
                old = sources.lines(file)[number - 1]
                if not old.lstrip().startswith("*") and (new := commands.PROBE.sub(carried, old)) != old:
                    emptied = new.strip().lstrip(".").lower() in _LISTS_OF_VECTORS
                    edits[file, number] = [f"* {old}"] if emptied else [f"* {old}", new]
        return edits, sensed
