"""ngspice's level-1 junction diode, with self-heating."""

from pathlib import Path

from modelgen.core.ir.device import Recipes
from modelgen.formats.spice.diode_card import DiodeReader
from modelgen.frontends.symbolic.model import Model

from .benches import diode_benches, native_diode, sweep_spans, trial_corrections, trial_values
from .definition import add_equations
from .extraction import extraction
from .parameters import declare_parameters
from .thermal_worth import diode_thermal_worth, multiplicity_warnings

model = Model("diode", "Junction, Zener or Schottky diode with self-heating")
a, k = model.pins("a k")
add_equations(model, a, k, declare_parameters(model), model.self_heating())
model.terminals(output=a, common=k)
model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        library_card=DiodeReader.library_card,
        instance_card=DiodeReader.instance_card,
        native_device=native_diode,
        benches=diode_benches,
        sweep_spans=sweep_spans,
        thermal_advice=diode_thermal_worth,
        scaling_warnings=multiplicity_warnings,
        trial_values=trial_values,
        trial_corrections=trial_corrections,
        extraction=extraction,
    )
)
