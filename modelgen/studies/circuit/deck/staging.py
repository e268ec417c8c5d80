"""A user's deck and its included files, taken apart so that ngspice reads the circuit and runs none of its commands."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError, clipped
from modelgen.core.files import MAX_FILE_BYTES, PathLike, read_bytes, read_text
from modelgen.formats.spice.library import find_file
from modelgen.studies.circuit.deck.deck_lines import DeckLine, read_lines

MAIN, INIT_FILE = "circuit.cir", ".spiceinit"
ANALYSES = frozenset({"op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss"})
_OUTPUTS = frozenset({"print", "plot", "save", "probe", "meas", "measure", "four", "fourier", "width", "wave", "net"})
_RUN_LINES = {f".{word}" for word in (*ANALYSES, "step", "temp", "backanno")}
_DROPPED = {f".{word}" for word in (*_OUTPUTS, "end", "title", "csparam")}
_SCHEMATICS = {
    ".asc": "in LTspice, choose View > SPICE Netlist and save that, or run `LTspice -netlist FILE.asc`",
    ".kicad_sch": "run `kicad-cli sch export netlist --format spice FILE.kicad_sch`, or choose File > Export > Netlist",
}
_SETTING = re.compile(r"(?i)(?:set|setcs|unset|options?)\s[^`$<>;!]*")
_DATA_FILE = re.compile(r"(?i)\b\w*file\s*=\s*(?:\"([^\"]+)\"|([^\s\")]+))")
_ENCRYPTED = re.compile(rb"\s*(?:<Binary File>|\* LTspice Encrypted File)")
Edit = Callable[[DeckLine], DeckLine]


@dataclass
class StagedDeck:
    """`files` holds only the circuit. What says how to run it is in `run_lines`, `control` and `settings`."""

    path: Path
    files: dict[str, list[DeckLine]] = field(default_factory=dict)
    run_lines: list[DeckLine] = field(default_factory=list)
    control: list[DeckLine] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)  # commands to give before the circuit is read
    data: dict[str, Path] = field(default_factory=dict)  # files that its models read, by the name that they use
    missing: dict[str, InputError] = field(default_factory=dict)  # by the name that ngspice will fail to find
    inputs: list[Path] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)  # files that were not at their written path, but beside the deck
    included: dict[str, Path] = field(default_factory=dict)  # by the place of the line that includes it
    init_file: Path | None = None

    def lines(self) -> Iterable[DeckLine]:
        return (line for lines in self.files.values() for line in lines)

    def edited(self, edit: Edit) -> "StagedDeck":
        return replace(self, files={name: list(map(edit, lines)) for name, lines in self.files.items()})

    def extended(self, texts: Iterable[str]) -> "StagedDeck":
        added = [DeckLine(str(self.path), text, text) for text in texts]
        return replace(self, files=self.files | {MAIN: [*self.files[MAIN], *added]})

    def write(self, folder: Path) -> None:
        for name, lines in self.files.items():
            ending = [".end"] * (name == MAIN)
            (folder / name).write_text("\n".join(["* circuit", *(line.text for line in lines), *ending, ""]), "utf-8")
        for name, source in self.data.items():
            if not (folder / name).exists():
                (folder / name).write_bytes(read_bytes(source))


def stage(deck: PathLike, keep_temp: bool = False) -> StagedDeck:
    """With `keep_temp`, .temp stays in the circuit, and a run line counts even inside .if."""
    path = Path(deck)
    if remedy := _SCHEMATICS.get(path.suffix.lower()):
        raise InputError("this is a schematic, and not a netlist", remedy.replace("FILE", path.stem), str(path))
    staged = StagedDeck(path)
    _Stager(staged, keep_temp).read(path, MAIN, 0)
    return staged


class _Stager:
    def __init__(self, staged: StagedDeck, keep_temp: bool) -> None:
        self.staged, self.folder, self.keep_temp = staged, staged.path.parent, keep_temp
        self.names: dict[Path, str] = {}
        self.reading: list[Path] = []
        self.size = 0
        self.search: list[Path] = []
        self._read_init_file()

    def _read_init_file(self) -> None:
        """The first that ngspice would find. Only its settings are taken, since the rest may be any command."""
        folders = [os.environ.get("SPICE_USERINIT_DIR"), self.folder, os.environ.get("HOME")]
        found = (Path(folder, name) for folder in folders if folder for name in (INIT_FILE, "spice.rc"))
        if path := next((each for each in found if each.is_file()), None):
            self.staged.inputs.append(path)
            self.staged.init_file = path
            for line in map(str.strip, read_text(path).split("\n")):
                self._take_setting(line.partition(";")[0])

    def _take_setting(self, command: str) -> None:
        if loaded := re.fullmatch(r"(?i)(osdi|codemodel)\s+\"?([^\"]+)\"?", command):
            name = f"loaded_{len(self.staged.data)}{Path(loaded[2]).suffix[:5]}"
            if path := find_file(self.folder, os.path.expanduser(os.path.expandvars(loaded[2]))):
                self.staged.data[name] = path
                self.staged.settings.append(f"{loaded[1].lower()} ./{name}")
        elif folders := re.fullmatch(r"(?i)set\w*\s+sourcepath\s*=\s*\(?([^)]*)\)?", command):
            self.search += [self.folder / os.path.expanduser(each.strip('"')) for each in folders[1].split()]
        elif _SETTING.fullmatch(command):
            self.staged.settings.append(command)

    def read(self, path: Path, name: str, depth: int, outer: str = "") -> None:
        if _ENCRYPTED.match(read_bytes(path)):
            raise InputError("this model is encrypted, and only LTspice reads it", "use a model in text", str(path))
        lines = read_lines(path, has_title=name == MAIN)
        self.size += path.stat().st_size
        if self.size > MAX_FILE_BYTES:
            raise InputError(f"the included files are over the limit of {MAX_FILE_BYTES / 1e6:g} MB", "", str(path))
        self.staged.inputs.append(path)
        kept = self.staged.files[name] = []
        self.reading.append(path.resolve())
        in_control, conditions, subcircuits = False, 0, [outer]
        has_sections = any(line.keyword == ".endl" for line in lines)
        for line in lines:
            keyword = line.keyword
            if keyword.startswith((".control", ".endc")):
                in_control = keyword.startswith(".control")
            elif in_control and keyword.startswith("pre_"):
                self._take_setting(line.code[len("pre_") :])
            elif in_control:
                self.staged.control.append(line)
            elif keyword in _RUN_LINES and not (self.keep_temp and keyword == ".temp"):
                if conditions and not self.keep_temp:
                    raise InputError(
                        f"{keyword} inside .if is not followed", "keep only the branch you want", line.place
                    )
                self.staged.run_lines.append(line)
            elif keyword.startswith((".inc", ".lib")) and not (
                has_sections and keyword == ".lib" and not line.words[2:]
            ):
                kept.append(self._include(line, path, depth, subcircuits[-1]))
            elif keyword not in _DROPPED:
                conditions += keyword.startswith(".if") - keyword.startswith(".endif")
                subcircuits += [[*line.words, "?"][1].lower()] * (keyword == ".subckt")
                kept.append(self._with_data_files(replace(line, subcircuit=subcircuits[-1])))
                del subcircuits[max(len(subcircuits) - (keyword == ".ends"), 1) :]
        self.reading.pop()

    def _find(self, written: str, beside: Path) -> Path | None:
        """As ngspice looks: in the deck's folder, along its sourcepath, and only then beside the including file."""
        name = os.path.expanduser(os.path.expandvars(written))
        return next(filter(None, (find_file(each, name) for each in (self.folder, *self.search, beside))), None)

    def _moved(self, written: str, holder: Path) -> Path | None:
        """KiCad and LTspice write the paths of their author's machine, so a file is also known by its name alone."""
        path = self._find(PureWindowsPath(written).name, holder.parent)
        if path is None or path.resolve() in self.reading:
            return None
        self.staged.moved.append(str(path))
        return path

    def _include(self, line: DeckLine, holder: Path, depth: int, subcircuit: str) -> DeckLine:
        rest = line.code[len(line.keyword) :].strip()
        words = [word.strip("\"'") for word in re.findall(r"\"[^\"]*\"|'[^']*'|\S+", rest)] or [""]
        whole = self._find(rest, holder.parent)  # LTspice writes paths with spaces and no quotes
        path = whole or self._find(words[0], holder.parent)
        if path is None:
            whole = self._moved(rest, holder)
            path = whole or self._moved(words[0], holder)
        section = words[1] if line.keyword == ".lib" and words[1:] and not whole else ""
        if path is None:
            if re.search(r"(?i)[\\/]standard\.(bjt|dio|mos|jft)$", rest):  # LTspice adds these whether needed or not
                return line.rewritten("* left out")
            name = f"missing_{len(self.staged.missing)}.lib"
            cause = f"cannot find the included file {clipped(words[0])!r}"
            self.staged.missing[name] = InputError(cause, "put it beside the deck", line.place)
        elif path.resolve() in self.reading and not section:
            raise InputError(f"these includes form a cycle: {path.name} includes itself", "", line.place)
        elif not (name := self.names.get(path.resolve(), "")):
            if depth >= MAX_NESTING:
                raise InputError(f"includes nest past the limit of {MAX_NESTING}", place=line.place)
            name = self.names[path.resolve()] = f"included_{len(self.names)}.lib"
            self.read(path, name, depth + 1, subcircuit)
        self.staged.included |= {line.place: path} if path else {}
        return line.rewritten(f".lib {name} {section}" if section else f".include {name}")

    def _with_data_files(self, line: DeckLine) -> DeckLine:
        def copied(match: re.Match[str]) -> str:
            if not (path := self._find(match[1] or match[2], self.folder)):
                raise InputError(f"cannot find the data file {clipped(match[1] or match[2])!r}", "", line.place)
            name = f"data_{len(self.staged.data)}.txt"
            self.staged.data[name] = path
            return f'{match[0].partition("=")[0]}="{name}"'

        if line.keyword != ".model" or not _DATA_FILE.search(line.code):
            return line
        return line.rewritten(_DATA_FILE.sub(copied, line.code))
