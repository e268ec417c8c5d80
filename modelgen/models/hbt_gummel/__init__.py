"""The HBT Gummel-plot model."""

from pathlib import Path

from modelgen.core.ir.device import Recipes

from .benches import benches, sweep_spans, trial_values, turn_on
from .definition import model

model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        benches=benches,
        sweep_spans=sweep_spans,
        turn_on=turn_on,
        trial_values=trial_values,
    )
)
