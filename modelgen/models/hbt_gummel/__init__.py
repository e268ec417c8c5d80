"""The HBT Gummel-plot model."""

from pathlib import Path

from modelgen.core.ir.device import Recipes
from modelgen.frontends.symbolic.direct_recipe import DirectExtraction

from .benches import benches, sweep_spans, trial_values, turn_on
from .definition import model


def direct_extraction() -> DirectExtraction:
    from .extraction import EXTRACTION  # only a fit should wait for SciPy

    return EXTRACTION


model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        benches=benches,
        sweep_spans=sweep_spans,
        turn_on=turn_on,
        trial_values=trial_values,
        direct_extraction=direct_extraction,
    )
)
