"""Keeps the source's variable names on the graph, so that exports and results speak in its own words."""

from collections.abc import Iterable, Iterator

from modelgen.core.files import one_line
from modelgen.core.ir.algebra import substitute
from modelgen.core.ir.equations import Quantity, Short, expressions_of
from modelgen.core.ir.expr import ZERO, Expr, walk
from modelgen.frontends.veriloga.assembly import Assembly
from modelgen.frontends.veriloga.interpreter import Analog
from modelgen.frontends.veriloga.network import plain_name
from modelgen.frontends.veriloga.variables import Slot


class QuantityNames:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken, self._counts = set(taken), dict[str, int]()

    def claim(self, wanted: str) -> str:
        name = wanted = plain_name(wanted)
        while name in self._taken:
            self._counts[wanted] = self._counts.get(wanted, 1) + 1
            name = f"{wanted}_{self._counts[wanted]}"
        self._taken.add(name)
        return name


def named_quantities(analog: Analog, assembly: Assembly, names: QuantityNames) -> Iterator[Quantity]:
    """A variable with a description or a unit is an output. Its last value takes the plain name."""
    outputs = {s: analog.paths.read(s) for s in analog.slots if {"desc", "units"} & s.attributes.keys()}
    outputs = {slot: value for slot, value in outputs.items() if value is not slot.unset}
    static = _at_operating_point([*outputs.values(), *(value for _, value, _ in analog.assigned)], assembly)
    unknown: set[Expr] = set()
    for term in walk(static[value] for value in outputs.values()):
        if term.op == "flow" or not unknown.isdisjoint(term.args):
            unknown.add(term)
    if lost := [slot.name for slot, value in outputs.items() if static[value] in unknown]:
        text = f"the outputs {', '.join(lost)} are left out: they read the current in a branch that may be collapsed"
        analog.messages.note(text, next(iter(outputs)).place)
    reported = [
        Quantity(
            names.claim(slot.name),
            static[value],
            one_line(slot.attributes.get("units", "")),
            one_line(slot.attributes.get("desc", "")),
            output=True,
            place=slot.place,
        )
        for slot, value in outputs.items()
        if static[value] not in unknown
    ]
    roots = [term for branch in assembly.branches for term in expressions_of(branch).values()]
    live, first = set(walk([*roots, *(each.value for each in reported)])), dict[Expr, tuple[Slot, str]]()
    for slot, value, place in analog.assigned:
        term = static[value]
        if term.args and term in live and (term not in first or (slot.persists and not first[term][0].persists)):
            first[term] = slot, place
    labels = [Quantity(names.claim(slot.name), term, place=place) for term, (slot, place) in reversed(first.items())]
    yield from [*labels[::-1], *reported]


def _at_operating_point(terms: list[Expr], assembly: Assembly) -> dict[Expr, Expr]:
    """With each flow in place, where it is known, and with no time derivative or noise."""
    shorted = {end for branch in assembly.branches if isinstance(branch, Short) for end in branch.ends}

    def read(leaf: Expr) -> Expr:
        if leaf.op == "flow" and not leaf.data.minus and leaf not in assembly.probes and leaf.data.plus not in shorted:
            return assembly.flow_into(leaf.data.plus)
        if leaf.op == "deferred" and leaf not in assembly.probes:
            return leaf.data.value if leaf.data.kind == "delay" else ZERO  # type: ignore[no-any-return]
        return assembly.probes.get(leaf, leaf)

    found = {term: term for term in terms}
    for _ in range(4):  # what is put in may hold stand-ins in turn
        new = substitute(found.values(), read)
        if all(new[value] is value for value in found.values()):
            break
        found = {term: new[value] for term, value in found.items()}
    return found
