"""What each helper node is called, and what its comment says."""

from collections.abc import Collection, Mapping

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.term_names import name_variables, word
from modelgen.compiler.passes.schedule import Assignment
from modelgen.core.ir.equations import Charge, Equations, Quantity
from modelgen.core.ir.expr import GROUND, Expr, walk

_OWN_NAMES = {"paced": "t_paced", "celsius": "ambient", "last_iterate": "last_drop"}
_PURPOSES = {
    "paced": "The temperature less that at rest: held still until its thermal node has settled",
    "last_iterate": "A voltage one iteration ago, to tell whether it has settled",
    "lagged": "floor() hides this value's slopes until that voltage has settled, as ngspice's own devices omit them",
}


def helper_names(equations: Equations, chosen: Collection[Expr], exponentials: Collection[Expr]) -> dict[Expr, str]:
    """After the author's quantity, or else after what the term holds or serves."""
    names, terms = Namespace([], frozenset()), walk(equations.branch_expressions())
    known = {expr: quantity.name for expr, quantity in equations.labels().items()}
    for expr in terms:
        if expr.op == "copy" and expr.args[0] in known:
            known[expr] = known[expr.args[0]]
        elif expr not in known and expr in chosen and (own := _OWN_NAMES.get(expr.op) or word(expr, {})):
            known[expr] = own
    for name in set(known.values()):
        names.claim(name)
    purposes = {}
    for branch in equations.branches:
        ends = [end.partition("#")[0] for end in branch.ends if end != GROUND]
        purposes[branch.value] = "_".join(["charge" if isinstance(branch, Charge) else "flow", *ends])
    return name_variables([Assignment(expr, (), ()) for expr in terms if expr in chosen], known, purposes, names)


def purpose(expr: Expr, labels: Mapping[Expr, Quantity], exponentials: Collection[Expr]) -> str:
    if expr in exponentials:
        return "Junction limiting: above twice its last current, this exponential goes on as its tangent"
    return _PURPOSES.get(expr.op) or (labels[expr].description if expr in labels else "")
