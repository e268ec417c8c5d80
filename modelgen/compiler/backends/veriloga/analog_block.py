"""Assignments as statements, gathered under as few `if`s as their order allows."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from modelgen.compiler.backends.header import LINE_WIDTH
from modelgen.compiler.backends.veriloga.layout import INDENT, comment, plain_text, statement
from modelgen.compiler.backends.veriloga.printer import VerilogPrinter
from modelgen.compiler.passes.placement import Path
from modelgen.compiler.passes.schedule import Assignment
from modelgen.core.ir.conditions import Known, assuming, opposite, undecided
from modelgen.core.ir.expr import ONE, ZERO, Expr, build, leaf, walk

_LONGEST_TERNARY = 76  # characters
_NOTE_COLUMN = 64


def in_variables(expr: Expr, variables: Mapping[Expr, str], known: Known = frozenset(), own: bool = False) -> Expr:
    """The term as it is written: with variables for its parts, and no choice that `known` or an outer one decides."""

    def written(term: Expr, known: Known) -> Expr:
        if term in variables and not (own and term is expr):
            return leaf("variable", variables[term], term.stage)
        if term.op == "junction":  # $limit takes the probe itself
            return build(term.op, term.args[0], *(written(arg, known) for arg in term.args[1:]))
        if term.op != "where":
            return build(term.op, *(written(arg, known) for arg in term.args)) if term.args else term
        test = undecided(written(term.args[0], known), known)
        if test in (ONE, ZERO):
            return written(term.args[1 if test is ONE else 2], known)
        then, otherwise = (written(arm, assuming(known, c)) for arm, c in zip(term.args[1:], (test, opposite(test))))  # noqa: B905
        return build("where", test, then, otherwise)

    return written(expr, known)


@dataclass
class _Set:
    name: str
    text: str
    note: str = ""


@dataclass
class _If:
    test: Expr
    then: _Block
    otherwise: _Block
    cleared: list[str] = field(default_factory=list)


@dataclass(eq=False)
class _Block:
    items: list[_Set | _If] = field(default_factory=list)
    latest: dict[Expr, int] = field(default_factory=dict)  # the last item that tests each condition
    written: dict[str, int] = field(default_factory=dict)  # the last item that sets each variable

    def enter(self, test: Expr, name: str, reads: set[str]) -> tuple[_If, _Block]:
        """The branch for `test`: an earlier one if all that the statement reads is set by then."""
        ready = max((self.written.get(read, -1) for read in reads), default=-1)
        if self.latest.get(test, -1) < max(ready, 0):
            self.latest[test] = self.latest[opposite(test)] = len(self.items)
            self.items.append(_If(test, _Block(), _Block()))
        self.written[name] = max(self.latest[test], self.written.get(name, -1))
        choice = self.items[self.latest[test]]
        assert isinstance(choice, _If)
        return choice, choice.then if choice.test is test else choice.otherwise


class Statements:
    """One run of assignments. `notes` are comments, by the term that they describe.

    `read_later` are the variables that are used after the run.
    """

    def __init__(
        self,
        steps: Sequence[Assignment],
        variables: Mapping[Expr, str],
        notes: Mapping[Expr, str],
        read_later: Collection[str],
        printer: VerilogPrinter,
    ) -> None:
        self._printer, self._top = printer, _Block()
        self._homes: dict[str, _Block] = {}  # the branch in which each guarded variable is set
        self._escaping = set(read_later)  # read outside that branch
        for step in steps:
            name, known, path = variables[step.value], frozenset[Expr](), []
            for condition in step.guard:
                test = undecided(in_variables(condition, variables, known), known)
                if test is not ONE:
                    path.append(test)
                    known = assuming(known, test)
            if ZERO in path:  # only a branch that is never taken uses it
                self._add(name, ZERO, (), "", set(), 0)
                continue
            value = in_variables(step.value, variables, known, own=True)
            self._add(name, value, tuple(path), notes.get(step.value, ""), _reads([value, *path]), len(path))

    def _add(self, name: str, value: Expr, path: Path, note: str, reads: set[str], guarded: int) -> None:
        """The first `guarded` conditions of the path have no `else` that sets the variable."""
        block, text = self._top, self._printer.use(value)
        around: list[_Block] = []
        for depth, test in enumerate(path):
            self._note_reads(test, around)
            choice, block = block.enter(test, name, reads)
            around.append(block)
            if depth + 1 == guarded and self._homes.setdefault(name, block) is not block:
                self._escaping.add(name)
            if depth == 0 and guarded and name not in choice.cleared:
                choice.cleared.append(name)
        if value.op == "where":
            test, then, otherwise = value.args
            continues = block.latest.get(test, -1) == len(block.items) - 1 >= 0
            if continues or len(text) > _LONGEST_TERNARY or text.count("?") > 1:
                self._add(name, then, (*path, test), note if then is not ZERO else "", reads, guarded)
                self._add(name, otherwise, (*path, opposite(test)), note if then is ZERO else "", reads, guarded)
                return
        self._note_reads(value, around)
        block.written[name] = len(block.items)
        block.items.append(_Set(name, text, note))

    def _note_reads(self, term: Expr, around: list[_Block]) -> None:
        self._escaping.update(name for name in _reads([term]) if self._homes.get(name) not in around)

    def lines(self, depth: int) -> list[str]:
        return self._block(self._top, depth)

    def _block(self, block: _Block, depth: int) -> list[str]:
        lines: list[str] = []
        for item in block.items:
            if isinstance(item, _Set):
                lines += _assignment(item, depth)
            else:
                lines += _clearing([name for name in item.cleared if name in self._escaping], depth)
                lines += self._choice(item, depth)
        return lines

    def _choice(self, choice: _If, depth: int, lead: str = "") -> list[str]:
        test, then, otherwise = choice.test, choice.then, choice.otherwise
        if test.op == "not" and otherwise.items:
            test, then, otherwise = opposite(test), otherwise, then
        lines = statement(f"{lead}if ({self._printer.use(test)}) begin", depth) + self._block(then, depth + 1)
        if len(otherwise.items) == 1 and isinstance(only := otherwise.items[0], _If):
            return lines + self._choice(only, depth, "end else ")
        if otherwise.items:
            lines += statement("end else begin", depth) + self._block(otherwise, depth + 1)
        return lines + statement("end", depth)


def _reads(terms: Iterable[Expr]) -> set[str]:
    return {expr.data for expr in walk(terms) if expr.op == "variable"}


def _assignment(item: _Set, depth: int) -> list[str]:
    lines = statement(f"{item.name} = {item.text};", depth)
    if not item.note:
        return lines
    beside = f"{lines[0]:{_NOTE_COLUMN - 2}}  // {plain_text(item.note)}"
    return [beside] if len(lines) == 1 and len(beside) <= LINE_WIDTH else comment(item.note, depth) + lines


def _clearing(names: list[str], depth: int) -> list[str]:
    """A variable that kept its last value would be hidden state, which RF analyses refuse."""
    lines: list[str] = []
    for name in names:
        text = f"{name} = 0.0;"
        if lines and len(lines[-1]) + len(text) < LINE_WIDTH:
            lines[-1] += f" {text}"
        else:
            lines.append(INDENT * depth + text)
    return lines
