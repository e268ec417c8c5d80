"""Writes terms as C functions, each of which reads what the slower ones have kept."""

from collections.abc import Iterable, Mapping

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.osdi.printer import CPrinter, identifier, statement, statements
from modelgen.compiler.backends.term_names import name_variables
from modelgen.compiler.passes.schedule import schedule
from modelgen.core.ir.expr import ZERO, Expr, Stage, build, leaf, walk


def frontier(roots: Iterable[Expr], lowest: Stage, highest: Stage) -> list[Expr]:
    """The largest terms of these stages that the roots, and the faster terms under them, read."""
    reached = walk(roots, lambda expr: expr.args if expr.stage > highest else ())
    return [expr for expr in reached if lowest <= expr.stage <= highest and expr.args]


def _is_switch(expr: Expr) -> bool:
    return expr.op == "lt" and expr.args[0] is ZERO and expr.args[1].op == "parameter"


class StagedCode:
    """`inputs` has the C for each leaf. `labels` and `notes` name and describe terms, and `purposes` the roots."""

    def __init__(
        self,
        names: Namespace,
        inputs: Mapping[Expr, str],
        labels: Mapping[Expr, str],
        notes: Mapping[Expr, str],
        purposes: Mapping[Expr, str],
    ) -> None:
        self._names, self._labels, self._notes, self._purposes = names, labels, notes, purposes
        self._inputs = dict(inputs)
        self._kept: dict[Expr, Expr] = {}  # each term that a function has kept, and the leaf that stands for it

    def keep(self, terms: list[Expr], home: str) -> tuple[list[str], dict[Expr, str]]:
        """Statements that store the terms as members of `home`, and each one's member."""
        lines, new, variables = self._written(terms, set(terms), home, self._names, [])
        members = {term: variables[new[term]] for term in terms}
        for term, member in members.items():
            self._kept[term] = leaf("kept", f"{home}->{member}", term.stage)
            self._inputs[self._kept[term]] = f"{home}->{member}"
        return lines, members

    def named_input(self, text: str) -> Expr:
        self._inputs[term := leaf("input", text, Stage.BIAS)] = text
        return term

    def read_as(self, term: Expr, text: str) -> None:
        self._inputs[self._kept[term]] = text

    def assign(self, targets: Mapping[str, Expr]) -> list[str]:
        """Statements that give each target its term."""
        return self._written(list(targets.values()), set(), "", self._names.copy(), list(targets.items()))[0]

    def _written(
        self, roots: list[Expr], stored: set[Expr], home: str, names: Namespace, targets: list[tuple[str, Expr]]
    ) -> tuple[list[str], dict[Expr, Expr], dict[Expr, str]]:
        new: dict[Expr, Expr] = {}
        everything = [*roots, *self._purposes]
        for expr in walk(everything, lambda expr: () if expr in self._kept else expr.args):
            is_leaf = expr in self._kept or not expr.args
            new[expr] = self._kept.get(expr, expr) if is_leaf else build(expr.op, *(new[arg] for arg in expr.args))
        needed = set(walk(new[root] for root in roots))
        labels = {new[e]: name for e, name in self._labels.items() if e in new and new[e] in needed and new[e].args}
        members = [new[term] for term in roots if term in stored]
        steps = schedule([new[root] for root in roots], [*labels, *members])
        known = {expr: identifier(text.rpartition(">")[2].rpartition(".")[2]) for expr, text in self._inputs.items()}
        known |= {expr: names.claim(identifier(name)) for expr, name in labels.items()}
        known |= {e: names.claim(f"has_{known[e.args[1]]}") for e in members if _is_switch(e) and e not in known}
        serves = {new[e]: identifier(name) for e, name in self._labels.items() if e in new}
        variables = name_variables(steps, known, {new[e]: name for e, name in self._purposes.items()} | serves, names)
        texts = self._inputs | variables | {expr: f"{home}->{variables[expr]}" for expr in members}
        printer, notes = CPrinter(texts), {new[expr]: note for expr, note in self._notes.items() if expr in new}
        lines = statements(steps, printer, notes)
        lines += [line for target, term in targets for line in statement(f"{target} = {printer.use(new[term])};")]
        return lines, new, variables
