"""The compiler's stages, in order.

| Stage           | Gives                                                        |
|-----------------|--------------------------------------------------------------|
| fold            | equations with the card's fixed values in them               |
| collapse        | no node that is shorted for good, and no dead branch         |
| make_elementary | only functions that every target has                         |
| prune           | only the quantities and parameters that are still needed     |
| regroup         | terms of parameters alone, or of temperature alone, combined |
"""

from modelgen.cards.card import Card
from modelgen.compiler.collapse import collapse
from modelgen.compiler.elementary import make_elementary
from modelgen.compiler.fold import fold, prune
from modelgen.compiler.program import ExportOptions, Program
from modelgen.compiler.regroup import regroup


def lower(card: Card, name: str, options: ExportOptions, general: bool = False) -> Program:
    """The card's program. A `general` one keeps every parameter settable, unless the options freeze it."""
    asked = {"m", *map(card.resolve, options.keep)}
    keep = set(card.parameters) if general and not options.freeze else asked
    equations = fold(card.model.equations(options.sink_pin), card, keep, options.freeze)
    equations = regroup(prune(make_elementary(collapse(equations)), card, keep))
    return Program(name, card, equations, options)
