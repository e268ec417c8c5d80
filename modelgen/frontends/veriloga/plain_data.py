"""Expression graphs, and the records that hold them, as a table of plain data.

A row names earlier rows as [index], so what is shared stays shared. Reading a table calls nothing that it names: it
makes only terms, containers, and records of the core and of this front end, whose fields are set directly.
"""

import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

from modelgen.core.ir.expr import Expr, Stage, build, const, leaf, walk
from modelgen.core.ir.operation import OPERATIONS
from modelgen.frontends.veriloga.hidden_state import HiddenState

Table = list[list[Any]]
_CONTAINERS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}
_PACKAGES = ("modelgen.core.", "modelgen.frontends.veriloga.")


def to_table(root: tuple[object, ...]) -> Table:
    """The root is the last row. Raises TypeError for what is no plain data, such as a function."""
    table: Table = []
    rows: dict[int, int] = {}  # by identity

    def add(value: object, row: list[Any]) -> None:
        rows[id(value)] = len(table)
        table.append(row)

    def cell(value: object) -> object:
        if value is None or (isinstance(value, str | int | float) and not isinstance(value, Enum)):
            return value
        if isinstance(value, Expr):
            for term in walk([value], lambda each: () if id(each) in rows else each.args):
                if id(term) not in rows:
                    add(term, term_row(term))
        elif id(value) not in rows:
            add(value, other_row(value))
        return [rows[id(value)]]

    def term_row(term: Expr) -> list[Any]:
        if term.args:
            return [term.op, *(rows[id(arg)] for arg in term.args)]
        return [":leaf", term.op, cell(term.data), int(term.stage)]

    def other_row(value: Any) -> list[Any]:
        kind = type(value)
        if kind in _CONTAINERS.values():
            return [f":{kind.__name__}", *map(cell, value)]
        if kind is dict:
            return [":dict", *(cell(each) for item in value.items() for each in item)]
        _record_class(kind.__module__, kind.__name__)
        if isinstance(value, Enum):
            return [":member", kind.__module__, kind.__name__, value.name]
        names = [each.name for each in fields(value)] if is_dataclass(value) else vars(value)
        return [":record", kind.__module__, kind.__name__, {name: cell(getattr(value, name)) for name in names}]

    cell(root)
    return table


def from_table(table: Table) -> Any:
    """Raises LookupError, TypeError, ValueError or AttributeError for a table that `to_table` did not make."""
    made: list[Any] = []

    def value(cell: Any) -> Any:
        return made[cell[0]] if isinstance(cell, list) else cell

    def other(kind: str, cells: list[Any]) -> Any:
        match kind, cells:
            case ":leaf", [op, data, stage]:
                return const(data) if op == "const" else leaf(op, value(data), Stage(stage))
            case ":dict", _:
                return dict(zip(map(value, cells[::2]), map(value, cells[1::2]), strict=True))
            case ":member", [module, name, member]:
                return _record_class(module, name).__members__[member]
            case ":record", [module, name, held]:
                record = object.__new__(_record_class(module, name))
                vars(record).update({field: value(cell) for field, cell in held.items()})
                return record
        return _CONTAINERS[kind[1:]](map(value, cells))

    for kind, *cells in table:
        made.append(build(kind, *map(made.__getitem__, cells)) if kind in OPERATIONS else other(kind, cells))
    return made[-1]


def _record_class(module: str, name: str) -> Any:
    kind = vars(sys.modules[module]).get(name) if module.startswith(_PACKAGES) else None
    is_own = isinstance(kind, type) and kind.__module__ == module
    if not (is_own and (is_dataclass(kind) or kind is HiddenState or isinstance(kind, type(Enum)))):
        raise TypeError(f"{module}.{name} is no plain record")
    return kind
