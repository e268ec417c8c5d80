"""The part of the device that each branch serves, by which the subcircuit's lines are grouped."""

from modelgen.compiler.backends.ngspice.helpers import Helper
from modelgen.compiler.backends.ngspice.noise import NoiseFeed
from modelgen.compiler.backends.ngspice.stored_charges import Hold
from modelgen.core.ir.equations import Branch, Charge, Equations, Role
from modelgen.core.ir.expr import Expr, Stage, walk

TOPICS = _TEMPERATURE, _CURRENTS, _CHARGES, _HEAT, _NOISE = (
    "the temperature and its laws",
    "the static currents",
    "the charges",
    "the heat",
    "the noise",
)


def topics_of(equations: Equations) -> dict[Branch, str]:
    """A helper belongs to the first topic that reads it."""
    helpers = {helper.plus: helper for helper in equations.select(Helper)}
    topics = {b: _own_topic(equations, b) for b in equations.branches if not isinstance(b, Helper)}

    def operands(term: Expr) -> tuple[Expr, ...]:
        return tuple(helpers[n].value for n in term.data if n in helpers) if term.op == "voltage" else term.args

    for topic in TOPICS:
        waiting, seen = [branch.value for branch, own in topics.items() if own == topic], set[Expr]()
        while waiting:  # helpers may read one another in a ring
            if (term := waiting.pop()) not in seen:
                seen.add(term)
                waiting += operands(term)
        for helper in (each for each in helpers.values() if each.value in seen):
            topics.setdefault(helper, topic if helper.value.stage > Stage.THERMAL else _TEMPERATURE)
    return dict.fromkeys(helpers.values(), _CURRENTS) | topics


def by_topic(definitions: dict[Expr, str], readers: dict[str, list[Expr]]) -> dict[str, list[str]]:
    """Each line under the first topic whose `readers` need it, which keeps it after the lines that it uses."""
    first = {term: topic for topic in TOPICS[::-1] for term in walk(readers[topic])}
    return {
        topic: [line for term, line in definitions.items() if first.get(term, TOPICS[-1]) == topic] for topic in TOPICS
    }


def _own_topic(equations: Equations, branch: Branch) -> str:
    if isinstance(branch, NoiseFeed):
        return _NOISE
    if equations.node_of(branch).role is Role.THERMAL:
        return _HEAT
    return _CHARGES if isinstance(branch, Charge | Hold) else _CURRENTS
