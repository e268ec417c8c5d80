"""The tests by which a model refuses a card, for the values that a simulator may still set."""

from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import in_plain_terms, substitute
from modelgen.core.ir.expr import ONE, ZERO, Expr, given, parameter, rewrite


def refusals(program: Program) -> dict[Expr, str]:
    """Each condition on the program's parameters, with what the model says of it."""
    objections = [each for each in program.card.device.objections if each.severity == "refusal"]
    if not objections:
        return {}
    settable, fixed = {each.name for each in program.equations.parameters}, dict[Expr, Expr]()

    def read(leaf: Expr) -> Expr:
        return fixed.get(leaf, leaf)

    for name, definition in program.card.definitions.items():
        if definition:
            fixed[given(name)] = ONE
        if name not in settable:
            fixed[parameter(name)] = substitute([definition], read)[definition] if definition else ZERO
            fixed.setdefault(given(name), ZERO)
    folded = substitute([each.when for each in objections], read)
    plain = rewrite([folded[each.when] for each in objections], in_plain_terms)
    found = {plain[folded[each.when]]: each.text.replace("{}", "...") for each in objections}
    return {when: text for when, text in found.items() if when is not ZERO}
