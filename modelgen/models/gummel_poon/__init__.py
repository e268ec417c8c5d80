"""ngspice's level-1 bipolar transistor, with the delay, self-heating and avalanche of Teeter and Curtice, 1997."""

from pathlib import Path

from modelgen.core.ir.device import Recipes
from modelgen.formats.spice.bipolar_card import BipolarReader
from modelgen.frontends.symbolic.model import Model
from modelgen.simulation.benches.native import native_bipolar

from .benches import benches, source_of_power, sweep_spans, turn_on
from .charges import add_charges
from .currents import add_currents
from .extraction import extraction
from .intrinsic import intrinsic_transistor
from .parameters import declare_parameters
from .temperature import apply_temperature
from .thermal_worth import thermal_worth
from .trial_values import trial_corrections, trial_values

model = Model("gummel_poon", "Gummel-Poon bipolar transistor with transit delay, self-heating and avalanche")
pins = c, b, e, s = model.pins("c b e s")
nominal = declare_parameters(model)
heated = apply_temperature(model, nominal, model.self_heating())
add_charges(model, nominal, heated, add_currents(model, pins, nominal, heated))
model.terminals(output=c, input=b, common=e, polarity=nominal.type)
model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        instance_card=BipolarReader.instance_card,
        native_device=native_bipolar,
        benches=benches,
        sweep_spans=sweep_spans,
        turn_on=turn_on,
        intrinsic=intrinsic_transistor,
        thermal_advice=thermal_worth,
        trial_values=trial_values,
        trial_corrections=trial_corrections,
        source_of_power=source_of_power,
        extraction=extraction,
    )
)
