"""The syntax tree of a Verilog-A file. Each `place` is "file:line", with the includes and macros that led there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, is_dataclass


@dataclass(frozen=True, slots=True)
class NumberLiteral:
    value: float
    is_integer: bool
    place: str


@dataclass(frozen=True, slots=True)
class Text:
    value: str
    place: str


@dataclass(frozen=True, slots=True)
class Identifier:
    """With an `index`, an element of an array. `inf` is a NumberLiteral."""

    name: str
    place: str
    index: Expression | None = None


@dataclass(frozen=True, slots=True)
class PortBranch:
    """The <p> of I(<p>)."""

    port: str
    place: str


@dataclass(frozen=True, slots=True)
class Call:
    """Of any function, access function or system function. $temperature is a call with no arguments."""

    name: str
    arguments: tuple[Expression, ...]
    place: str


@dataclass(frozen=True, slots=True)
class Operator:
    """With one operand or two, as it is spelled; "?:" has three, and "{}" is a list of any length."""

    symbol: str
    operands: tuple[Expression, ...]
    place: str


Expression = NumberLiteral | Text | Identifier | PortBranch | Call | Operator


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    kind: str  # real, integer, string or genvar
    place: str
    attributes: dict[str, str] = field(default_factory=dict)
    initial: Expression | None = None
    bounds: tuple[Expression, Expression] | None = None  # of an array


@dataclass(frozen=True, slots=True)
class Interval:
    """`exclude 0` is the closed interval from 0 to 0, and each member of a {list} is an interval of its own."""

    is_excluded: bool
    low: Expression
    high: Expression
    low_open: bool
    high_open: bool


@dataclass(frozen=True, slots=True)
class ParameterDeclaration:
    name: str
    kind: str  # real, integer, string, or empty if the source does not say
    default: Expression
    intervals: tuple[Interval, ...]
    place: str
    attributes: dict[str, str] = field(default_factory=dict)
    is_local: bool = False


@dataclass(frozen=True, slots=True)
class VariableAssignment:
    target: Identifier
    value: Expression
    place: str


@dataclass(frozen=True, slots=True)
class Contribution:
    target: Call
    value: Expression
    place: str


@dataclass(frozen=True, slots=True)
class BeginEnd:
    """A lone semicolon is an empty one."""

    statements: tuple[Statement, ...]
    place: str
    name: str = ""
    declarations: tuple[Variable | ParameterDeclaration, ...] = ()


@dataclass(frozen=True, slots=True)
class If:
    condition: Expression
    then: Statement
    otherwise: Statement | None
    place: str


@dataclass(frozen=True, slots=True)
class Case:
    subject: Expression
    items: tuple[tuple[tuple[Expression, ...], Statement], ...]
    default: Statement | None
    place: str


@dataclass(frozen=True, slots=True)
class Loop:
    """`for`; a `while` has no start and no step."""

    start: VariableAssignment | None
    condition: Expression
    step: VariableAssignment | None
    body: Statement
    place: str


@dataclass(frozen=True, slots=True)
class Repeat:
    count: Expression
    body: Statement
    place: str


@dataclass(frozen=True, slots=True)
class Event:
    """@(a or b(x)): each event is a Call, with no arguments if it has none."""

    events: tuple[Call, ...]
    body: Statement
    place: str


# A Call stands for a system task, such as $strobe.
Statement = VariableAssignment | Contribution | BeginEnd | If | Case | Loop | Repeat | Event | Call


@dataclass(frozen=True, slots=True)
class Function:
    name: str
    kind: str  # real or integer
    arguments: tuple[tuple[str, str], ...]  # each name and its direction: input, output or inout
    declarations: tuple[Variable | ParameterDeclaration, ...]
    body: Statement
    place: str


@dataclass(frozen=True, slots=True)
class Discipline:
    """The names of its access functions, as V and I. Either is empty if it has no such nature."""

    name: str
    potential: str
    flow: str


@dataclass(frozen=True, slots=True)
class Net:
    name: str
    discipline: str
    place: str
    is_ground: bool = False


@dataclass(frozen=True, slots=True)
class BranchDeclaration:
    """`nodes` has one name or two. A branch (<p>) has its port, and `is_port`."""

    name: str
    nodes: tuple[str, ...]
    place: str
    is_port: bool = False


@dataclass(frozen=True, slots=True)
class Module:
    """`analog` has the analog blocks in order. `analog initial` is an Event of initial_step, and comes first."""

    name: str
    ports: tuple[str, ...]
    nets: tuple[Net, ...]
    branches: tuple[BranchDeclaration, ...]
    parameters: tuple[ParameterDeclaration, ...]
    aliases: dict[str, str]  # each aliasparam, and what it stands for
    variables: tuple[Variable, ...]
    functions: tuple[Function, ...]
    analog: tuple[Statement, ...]
    place: str
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class SourceFile:
    """`disciplines` always has the standard ones. `files` are all that were read, the main one first."""

    modules: tuple[Module, ...]
    disciplines: dict[str, Discipline]
    files: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def parts_of(module: Module) -> Iterator[object]:
    """Every node of its tree, whether or not a run reaches it."""
    pending: list[object] = [module]
    while pending:
        if isinstance(node := pending.pop(), tuple):
            pending += node
        elif is_dataclass(node) and not isinstance(node, NumberLiteral):
            yield node
            pending += [getattr(node, name) for name in node.__slots__]  # type: ignore[union-attr]
