"""IC-CAP .mdm files."""

import re
from dataclasses import dataclass, field

from modelgen.core.errors import InputError
from modelgen.core.units import NUMBER, parse_value
from modelgen.formats.measurements.block import Table
from modelgen.formats.measurements.columns import (
    DEEMBEDDED,
    FREQUENCY,
    SYMBOLS,
    TEMPERATURE,
    Column,
    Vocabulary,
    read_unit,
    squeezed,
)
from modelgen.formats.measurements.remarks import Remark, Stated, temperatures_in
from modelgen.formats.measurements.tables import Sheet

_GROUND = ("ground", "gnd", "default", "0")
_MATRIX_ENTRY = re.compile(r"([RI]):(\w+)(\(\d,\d\))", re.IGNORECASE)


@dataclass
class _Header:
    """The inputs and outputs. Their nodes say what they are, since their names are anybody's choice."""

    names: Vocabulary
    declared: dict[str, str] = field(default_factory=dict)  # the quantity of each name; empty if it is not used
    matrices: dict[str, str] = field(default_factory=dict)  # the usual name of each S matrix
    ports: tuple[str, ...] = ()
    forced: list[str] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    compliance: dict[str, float] = field(default_factory=dict)
    leaders: dict[str, tuple[str, float, float]] = field(default_factory=dict)
    foreign: list[str] = field(default_factory=list)  # sources that are on, at no pin of the device

    def column(self, name: str) -> Column | None:
        if name.lower() in self.declared:
            return Column(quantity, "", name) if (quantity := self.declared[name.lower()]) else None
        if self.matrices and (entry := _MATRIX_ENTRY.fullmatch(name)):
            matrix = self.matrices.get(entry[2].lower())
            return self.names.read(f"{entry[1]}:{matrix}{entry[3]}") if matrix else None
        return self.names.read(name)

    def add(self, words: list[str], is_input: bool) -> None:
        name, mode = words[0].lower(), words[1].lower()
        if len(words) > 3:
            self._declare(name, mode, [squeezed(word) for word in words[2:4]])
        if not is_input or len(words) < 6 or mode not in ("v", "i"):
            return
        column, sweep = self.column(name), " ".join(words[6:])
        level = re.fullmatch(rf"CON ({NUMBER})", sweep)
        if not column and not (level and float(level[1]) == 0):
            self.foreign.append(f"{words[0]} at the node {words[2]}")
        if not column:
            return
        self.forced.append(column.quantity)
        if re.fullmatch(NUMBER, words[5]):
            self.compliance[self.names.partner(column.quantity)] = abs(float(words[5]))
        if level:
            self.constants[column.quantity] = float(level[1])
        if sync := re.search(rf"SYNC ({NUMBER}) ({NUMBER}) (\w+)$", sweep):
            self.leaders[column.quantity] = sync[3], float(sync[1]), float(sync[2])

    def _declare(self, name: str, mode: str, nodes: list[str]) -> None:
        pins = [self.names.nodes.get(node, "") for node in nodes if node not in _GROUND]
        if mode == "f":
            self.declared[name] = FREQUENCY
        elif mode == "s":
            usual = "S_deemb" if DEEMBEDDED.search(name) else "S"
            if usual not in self.matrices.values():
                self.matrices[name] = usual
            self.ports = tuple(pins) if all(pins) else self.ports
        elif mode in ("v", "i", "c") and pins and all(pins) and nodes[0] not in _GROUND:
            self.declared[name] = self.names.quantity(mode, *(pins[:1] if mode == "i" else pins))

    def followers(self) -> dict[str, tuple[str, float, float]]:
        return {
            quantity: (leader.quantity, ratio, offset)
            for quantity, (name, ratio, offset) in self.leaders.items()
            if (leader := self.column(name))
        }


def read_mdm(path: str, lines: list[str], names: Vocabulary) -> Sheet:
    sheet, table, is_open, section = Sheet(), None, False, ""
    header = _Header(names)
    stated: list[Stated] = []
    swept: list[Stated] = []  # a block's own temperature, which the header's does not follow
    for number, line in enumerate(lines, 1):
        (text, _, comment), place = line.partition("!"), f"{path}:{number}"
        if comment:
            sheet.remarks.append(Remark(comment, place))
            (swept if is_open else stated).extend(temperatures_in(sheet.remarks[-1]))
        if not (words := text.split()):
            continue
        keyword = words[0].upper()
        if keyword in ("BEGIN_DB", "END_DB"):
            if is_open and keyword == "BEGIN_DB":
                raise InputError("the BEGIN_DB before this one has no END_DB", "is the file damaged?", place)
            table, swept, is_open = None, [], keyword == "BEGIN_DB"
        elif keyword.startswith("#"):
            cells = " ".join(words).lstrip("# ").split()
            columns = {n: column for n, cell in enumerate(cells) if (column := header.column(cell))}
            table = Table(path, number, cells, columns, [], [], swept or stated, dict(header.constants))
            table.followers, table.compliance = header.followers(), header.compliance
            table.forced, table.ports = header.forced, header.ports
            sheet.tables.append(table)
        elif table:
            if len(words) != len(table.headings):
                cause = f"this row has {len(words)} values for {len(table.headings)} columns"
                raise InputError(cause, "is the file cut short?", place)
            table.rows.append((number, words))
        elif keyword in ("ICCAP_VAR", "USER_VAR") and len(words) > 2:
            if (named := header.column(words[1])) and named.quantity[0] in SYMBOLS:
                unit = read_unit(named.unit, named.quantity) or ""
                try:
                    header.constants[named.quantity] = parse_value(
                        "".join(words[2:]) + unit, SYMBOLS[named.quantity[0]]
                    )
                except InputError as error:
                    raise error.at(place) from None
            else:
                swept += temperatures_in(Remark(f"{words[1]} = {' '.join(words[2:])}", place))
        elif '"' in text or len(words) == 2:
            stated += temperatures_in(Remark(f"{words[0]} = {' '.join(words[1:])}".replace('"', ""), place))
        elif re.fullmatch(NUMBER, words[0]):
            sheet.strays.append(number)
        elif len(words) == 1:
            section = keyword
        else:
            header.add(words, is_input=section != "ICCAP_OUTPUTS")
    if is_open:
        raise InputError("the last BEGIN_DB has no END_DB", "is the file cut short?", path)
    known = {column.quantity for table in sheet.tables for column in table.columns.values()}
    if sheet.tables and not known - {TEMPERATURE}:
        cause = f"there is no voltage or current among the columns {', '.join(sheet.tables[0].headings[:6])}"
        raise InputError(cause, names.needed, path)
    sheet.warnings += [
        f"{path}: the source {each} is at no pin of the model, and is left out" for each in header.foreign
    ]
    sheet.tables = [table for table in sheet.tables if table.rows and table.columns]
    return sheet
