"""The passes that every target shares, in order."""

from modelgen.compiler.passes.elementary import make_elementary
from modelgen.compiler.passes.fold import fold, prune
from modelgen.compiler.passes.loop_guards import arm_loop_guards, drop_long_outputs
from modelgen.compiler.passes.pipeline import Pass, run_passes
from modelgen.compiler.passes.regroup import regroup
from modelgen.compiler.passes.restrict import restrict
from modelgen.compiler.pins import exported_equations
from modelgen.compiler.program import ExportOptions, Program
from modelgen.core.card import Card
from modelgen.core.ir.collapse import collapse
from modelgen.core.ir.parameter import MULTIPLICITY

LOWERING = (
    Pass("fold", "the card's fixed values in place", lambda p: fold(p.equations, p.card, p.keep, p.options.freeze)),
    Pass("restrict", "no noise, or one ambient, if so asked", lambda p: restrict(p.equations, p.options)),
    Pass.of_equations("collapse", "no node that is shorted for good, and no dead branch", collapse),
    Pass.of_equations("guards", "no solution where a loop has not ended", arm_loop_guards),
    Pass.of_equations("long-outputs", "no output that goes through a loop's rounds again", drop_long_outputs),
    Pass.of_equations("elementary", "only functions that every target has", make_elementary),
    Pass("prune", "only the quantities and parameters still needed", lambda p: prune(p.equations, p.card, p.keep)),
    Pass.of_equations("regroup", "terms of parameters alone, or of temperature alone, combined", regroup),
)


def as_written(card: Card, name: str, options: ExportOptions, general: bool = False) -> Program:
    """The card's program before any pass. A `general` one keeps every parameter settable, unless it is frozen."""
    asked = {MULTIPLICITY.name, *map(card.resolve, options.keep)}
    if general and card.unstated_tnom:  # the simulator supplies it, so it is no constant even when frozen
        asked.add(card.unstated_tnom)
    keep = set(card.parameters) if general and not options.freeze else asked
    keep -= {name for name, declared in card.parameters.items() if declared.fixed}
    return Program(name, card, exported_equations(card.device, options), options, frozenset(keep))


def lower(card: Card, name: str, options: ExportOptions, general: bool = False) -> Program:
    return run_passes(as_written(card, name, options, general), LOWERING)
