"""Builds the syntax tree, with one method for each rule of grammar.lark. The parser calls them: nothing recurses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import lark

from modelgen.core.errors import InputError, clipped, suggest
from modelgen.frontends.veriloga import headers, literals, refusals
from modelgen.frontends.veriloga import syntax as tree

_LEVELS = ("||", "&&", "|", "^ ^~ ~^", "&", "== != === !==", "< <= > >=", "<< >> <<< >>>", "+ -", "* / %", "**")
PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}

_Part = TypeVar("_Part")


class Word(lark.Token):
    """A token with its place, and the attributes that stand before it."""

    __slots__ = ("attributes", "place")
    place: str
    attributes: dict[str, str]


@dataclass
class _Nature:
    name: Word
    parent: Word | None
    access: str


@dataclass
class _Discipline:
    name: Word
    natures: dict[str, Word]


@dataclass
class _Nets:
    """Any declaration about nodes."""

    names: Sequence[Word]
    discipline: Word | None
    has_direction: bool = False
    is_ground: bool = False


@dataclass
class _Alias:
    name: Word
    target: Word


@dataclass
class _Formals:
    direction: Word
    kind: Word | None
    names: Sequence[Word]


@dataclass
class _Analog:
    body: tree.Statement
    is_initial: bool = False


@dataclass
class _CaseItem:
    labels: tuple[tree.Expression, ...]  # none for the default
    body: tree.Statement


def _of(kind: type[_Part], parts: Iterable[object]) -> tuple[_Part, ...]:
    return tuple(part for part in parts if isinstance(part, kind))


def _nodes(parts: Iterable[Any]) -> list[Any]:
    """The parts that are not keywords or punctuation, with each list of declarations opened."""
    lists = (part if isinstance(part, list) else [part] for part in parts if not isinstance(part, Word))
    return [node for nodes in lists for node in nodes]


def _split(
    parts: Iterable[Any],
) -> tuple[tuple[tree.Variable | tree.ParameterDeclaration, ...], tuple[tree.Statement, ...]]:
    nodes = _nodes(parts)
    declarations = tuple(node for node in nodes if isinstance(node, tree.Variable | tree.ParameterDeclaration))
    return declarations, tuple(node for node in nodes if isinstance(node, tree.Statement))


def _refuse_repeats(names: Iterable[tuple[str, str]]) -> None:
    seen: dict[str, str] = {}
    for name, place in names:
        if name in seen:
            raise InputError(f"{clipped(name)} is declared twice", f"the other is at {seen[name]}; rename one", place)
        seen[name] = place


def _nets(ports: Sequence[_Nets], body: Sequence[_Nets]) -> tuple[tree.Net, ...]:
    names = [name for port in ports for name in port.names]
    _refuse_repeats((name.value, name.place) for name in names)
    known = set(names)
    grounds = {name for each in body if each.is_ground for name in each.names}
    nets: dict[str, tree.Net] = {}
    for each in (*ports, *body):
        for name in each.names:
            if each.has_direction and name not in known:
                raise InputError(f"{clipped(name)} is not a port", "add it to the module's header", name.place)
            if each.discipline:
                net = tree.Net(name.value, each.discipline.value, name.place, name in grounds)
                if nets.setdefault(net.name, net).discipline != net.discipline:
                    raise InputError(f"{clipped(name)} has two disciplines", "remove one", name.place)
    for name in names:
        if name not in nets:
            raise InputError(f"the port {clipped(name)} has no discipline", "declare it, say as electrical", name.place)
    for name in sorted(grounds - nets.keys()):
        nets[name.value] = tree.Net(name.value, "electrical", name.place, is_ground=True)
    return tuple(nets.values())


@lark.v_args(inline=True)
class Builder(lark.Transformer[Word, tree.SourceFile]):
    def start(self, *parts: object) -> tree.SourceFile:
        access = dict(headers.NATURES)
        for nature in _of(_Nature, parts):
            access[nature.name] = nature.access or access.get(nature.parent or "", "")
        disciplines = dict(headers.DISCIPLINES)
        for each in _of(_Discipline, parts):
            for name in each.natures.values():
                if name not in access:
                    hint = suggest(name, access, "declare it")
                    raise InputError(f"the nature {clipped(name)} is not declared", hint, name.place)
            potential, flow = (access.get(each.natures.get(role, ""), "") for role in ("potential", "flow"))
            disciplines[each.name.value] = tree.Discipline(each.name.value, potential, flow)
        modules = _of(tree.Module, parts)
        _refuse_repeats((module.name, module.place) for module in modules)
        for net in (net for module in modules for net in module.nets):
            found = disciplines.get(net.discipline)
            if not found or not (found.potential or found.flow):
                raise refusals.unsupported(net.discipline, net.place) or InputError(
                    f"{clipped(net.discipline)} is not a type or an analog discipline",
                    suggest(net.discipline, [*disciplines, "real", "integer"], "declare the discipline first"),
                    net.place,
                )
        return tree.SourceFile(modules, disciplines, ())

    def nature(self, name: Word, parent: Word | None, *settings: tuple[Word, tree.Expression]) -> _Nature:
        access = dict[str, tree.Expression](settings).get("access")
        return _Nature(name, parent, access.name if isinstance(access, tree.Identifier) else "")

    def discipline(self, name: Word, *items: tuple[Word, Any]) -> _Discipline:
        return _Discipline(name, {role: nature for role, nature in items if role in ("potential", "flow")})

    def binding(self, role: Word, name: Word) -> tuple[Word, Word]:
        if role not in ("potential", "flow", "domain"):
            raise InputError(f"did not expect {clipped(role)!r}", "write potential, flow or domain", role.place)
        return role, name

    def setting(self, name: Word, value: tree.Expression) -> tuple[Word, tree.Expression]:
        if name in ("potential", "flow"):
            raise InputError(f"did not expect '=' after {name}", "name the nature with no =", name.place)
        return name, value

    def module(self, keyword: Word, name: Word, ports: list[_Nets], end: Word, *parts: object) -> tree.Module:
        items = _nodes(parts)
        aliases = _of(_Alias, items)
        blocks = sorted(_of(_Analog, items), key=lambda block: not block.is_initial)
        module = tree.Module(
            name.value,
            tuple(port.names[0].value for port in ports),
            _nets(ports, _of(_Nets, items)),
            _of(tree.BranchDeclaration, items),
            _of(tree.ParameterDeclaration, items),
            {alias.name.value: alias.target.value for alias in aliases},
            _of(tree.Variable, items),
            _of(tree.Function, items),
            tuple(block.body for block in blocks),
            name.place,
            keyword.attributes | name.attributes | end.attributes,
        )
        declared: list[Any] = [*module.nets, *module.branches, *module.parameters, *module.variables, *module.functions]
        _refuse_repeats([*((each.name, each.place) for each in declared), *((a.name, a.name.place) for a in aliases)])
        return module

    def ports(self, *ports: _Nets) -> list[_Nets]:
        """In `inout electrical a, b` the discipline holds until the next direction."""
        discipline = None
        for port in ports:
            discipline = port.discipline = port.discipline if port.has_direction else discipline
        return list(ports)

    def port(self, direction: Word | None, name: Word) -> _Nets:
        return _Nets([name], None, has_direction=direction is not None)

    def typed_port(self, _: Word, discipline: Word, name: Word) -> _Nets:
        return _Nets([name], discipline, has_direction=True)

    def direction(self, word: Word) -> Word:
        return word

    def directions(self, _: Word, discipline: Word | None, names: Sequence[Word]) -> _Nets:
        return _Nets(names, discipline, has_direction=True)

    def nets(self, discipline: Word, names: Sequence[Word]) -> _Nets:
        return _Nets(names, discipline)

    def grounds(self, discipline: Word | None, names: Sequence[Word]) -> _Nets:
        return _Nets(names, discipline, is_ground=True)

    def branches(self, nodes: Sequence[Word], names: Sequence[Word]) -> list[tree.BranchDeclaration]:
        if len(nodes) > 2:
            raise InputError("a branch has one node or two", "remove the others", nodes[2].place)
        return [tree.BranchDeclaration(name.value, tuple(node.value for node in nodes), name.place) for name in names]

    def port_branches(self, port: Word, names: Sequence[Word]) -> list[tree.BranchDeclaration]:
        return [tree.BranchDeclaration(name.value, (port.value,), name.place, is_port=True) for name in names]

    def names(self, *names: Word) -> tuple[Word, ...]:
        return names

    def alias(self, name: Word, target: Word) -> _Alias:
        return _Alias(name, target)

    def kind(self, word: Word) -> Word:
        return word

    def variables(self, kind: Word, *parts: Any) -> list[tree.Variable]:
        """Attributes count before the declaration, before a name, and before the comma or semicolon after it."""
        return [
            replace(each, kind=kind.value, attributes=kind.attributes | each.attributes | end.attributes)
            for each, end in zip(parts[::2], parts[1::2], strict=True)
        ]

    def variable(self, name: Word, bounds: Any, initial: tree.Expression | None) -> tree.Variable:
        return tree.Variable(name.value, "", name.place, name.attributes, initial, bounds)

    def bounds(self, first: tree.Expression, last: tree.Expression) -> tuple[tree.Expression, tree.Expression]:
        return first, last

    def parameters(self, keyword: Word, kind: Word | None, *parts: Any) -> list[tree.ParameterDeclaration]:
        if kind == "genvar":
            raise InputError("a parameter cannot be a genvar", "declare it as an integer", keyword.place)
        shared = keyword.attributes | (kind.attributes if kind else {})
        return [
            replace(
                each,
                kind=kind.value if kind else "",
                attributes=shared | each.attributes | end.attributes,
                is_local=keyword == "localparam",
            )
            for each, end in zip(parts[::2], parts[1::2], strict=True)
        ]

    def parameter(self, name: Word, default: tree.Expression, *intervals: Any) -> tree.ParameterDeclaration:
        return tree.ParameterDeclaration(name.value, "", default, tuple(_nodes(intervals)), name.place, name.attributes)

    def interval(self, keyword: Word, opening: Word, low: Any, _: Word, high: Any, closing: Word) -> tree.Interval:
        return tree.Interval(keyword == "exclude", low, high, opening == "(", closing == ")")

    def members(self, keyword: Word, value: tree.Expression) -> list[tree.Interval]:
        members = value.operands if isinstance(value, tree.Operator) and value.symbol == "{}" else (value,)
        return [tree.Interval(keyword == "exclude", each, each, False, False) for each in members]

    def function(self, kind: Word | None, name: Word, *parts: object) -> tree.Function:
        if kind not in (None, "real", "integer"):
            raise InputError(f"a {kind} function is not supported", "return a real or an integer", name.place)
        formals = [(word, each) for each in _of(_Formals, parts) for word in each.names]
        declarations, statements = _split(parts)
        declarations += tuple(
            tree.Variable(word.value, each.kind.value, word.place) for word, each in formals if each.kind
        )
        _refuse_repeats((word.value, word.place) for word, _ in formals)
        _refuse_repeats((each.name, each.place) for each in declarations)
        arguments = tuple((word.value, each.direction.value) for word, each in formals)
        body = statements[0] if len(statements) == 1 else tree.BeginEnd(statements, name.place)
        return tree.Function(name.value, kind.value if kind else "real", arguments, declarations, body, name.place)

    def formals(self, direction: Word, kind: Word | None, names: Sequence[Word]) -> _Formals:
        return _Formals(direction, kind, names)

    def analog(self, body: tree.Statement) -> _Analog:
        return _Analog(body)

    def analog_initial(self, keyword: Word, _: Word, body: tree.Statement) -> _Analog:
        return _Analog(tree.Event((tree.Call("initial_step", (), keyword.place),), body, keyword.place), True)

    def block(self, keyword: Word, *parts: Any) -> tree.BeginEnd:
        name = parts[1].value if isinstance(parts[0], Word) and parts[0] == ":" else ""
        declarations, statements = _split(parts)
        _refuse_repeats((each.name, each.place) for each in declarations)
        return tree.BeginEnd(statements, keyword.place, name, declarations)

    def empty(self, semicolon: Word) -> tree.BeginEnd:
        return tree.BeginEnd((), semicolon.place)

    def assignment(self, target: tree.Identifier, value: tree.Expression) -> tree.VariableAssignment:
        return tree.VariableAssignment(target, value, target.place)

    def contribution(self, target: tree.Call, value: tree.Expression) -> tree.Contribution:
        return tree.Contribution(target, value, target.place)

    def if_else(self, keyword: Word, *parts: object) -> tree.If:
        condition, then, *otherwise = _nodes(parts)
        return tree.If(condition, then, otherwise[0] if otherwise else None, keyword.place)

    def case(self, keyword: Word, *parts: object) -> tree.Case:
        subject, *items = _nodes(parts)
        defaults = [item.body for item in items if not item.labels]
        if len(defaults) > 1:
            raise InputError("this case has more than one default", "keep one", keyword.place)
        labelled = tuple((item.labels, item.body) for item in items if item.labels)
        return tree.Case(subject, labelled, defaults[0] if defaults else None, keyword.place)

    def case_item(self, *parts: Any) -> _CaseItem:
        return _CaseItem(parts[:-1], parts[-1])

    def default_item(self, *parts: Any) -> _CaseItem:
        return _CaseItem((), parts[-1])

    def for_loop(self, keyword: Word, *parts: object) -> tree.Loop:
        start, condition, step, body = _nodes(parts)
        return tree.Loop(start, condition, step, body, keyword.place)

    def while_loop(self, keyword: Word, *parts: object) -> tree.Loop:
        condition, body = _nodes(parts)
        return tree.Loop(None, condition, None, body, keyword.place)

    def repeat(self, keyword: Word, *parts: object) -> tree.Repeat:
        count, body = _nodes(parts)
        return tree.Repeat(count, body, keyword.place)

    def event(self, keyword: Word, *parts: object) -> tree.Event:
        *events, body = _nodes(parts)
        calls = (each if isinstance(each, tree.Call) else tree.Call(each.name, (), each.place) for each in events)
        return tree.Event(tuple(calls), body, keyword.place)

    def choice(self, condition: tree.Expression, then: tree.Expression, otherwise: tree.Expression) -> tree.Operator:
        return tree.Operator("?:", (condition, then, otherwise), condition.place)

    def chain(self, *parts: Any) -> tree.Expression:
        """Operands with an operator between each two. All of them group from the left, ** too."""
        operands: list[tree.Expression] = [parts[0]]
        waiting: list[Word] = []

        def apply_down_to(level: int) -> None:
            while waiting and PRECEDENCE[waiting[-1].value] >= level:
                symbol, right = waiting.pop(), operands.pop()
                operands[-1] = tree.Operator(symbol.value, (operands[-1], right), symbol.place)

        for symbol, operand in zip(parts[1::2], parts[2::2], strict=True):
            apply_down_to(PRECEDENCE[symbol.value])
            waiting.append(symbol)
            operands.append(operand)
        apply_down_to(0)
        return operands[0]

    def unary(self, symbol: Word, operand: tree.Expression) -> tree.Operator:
        return tree.Operator(symbol.value, (operand,), symbol.place)

    def number(self, word: Word) -> tree.NumberLiteral:
        return literals.number(word.value, word.place)

    def text(self, word: Word) -> tree.Text:
        return tree.Text(literals.string(word.value), word.place)

    def name(self, word: Word, index: tree.Expression | None = None) -> tree.Identifier:
        return tree.Identifier(word.value, word.place, index)

    def call(self, word: Word, *arguments: tree.Expression) -> tree.Call:
        return tree.Call(word.value, arguments, word.place)

    system_call = call

    def port_branch(self, port: Word) -> tree.PortBranch:
        return tree.PortBranch(port.value, port.place)

    def listing(self, opening: Word, *parts: object) -> tree.Operator:
        return tree.Operator("{}", tuple(_nodes(parts)), opening.place)
