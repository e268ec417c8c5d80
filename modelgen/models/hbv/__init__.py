"""The electrothermal heterostructure barrier varactor."""

from pathlib import Path

from modelgen.core.ir.device import Recipes

from .benches import sweep_spans, trial_values, varactor_benches
from .definition import model
from .extraction import extraction
from .scaling import scaling_warnings

model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        benches=varactor_benches,
        sweep_spans=sweep_spans,
        scaling_warnings=scaling_warnings,
        trial_values=trial_values,
        extraction=extraction,
    )
)
