"""The vertical power MOSFET of LTspice and ngspice, with conserved charges and self-heating."""

from pathlib import Path
from types import SimpleNamespace

from sympy import log

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.ir.device import Recipes
from modelgen.formats.spice.vdmos_card import VdmosReader
from modelgen.frontends.symbolic.model import Model

from .benches import benches, sweep_spans, trial_values, turn_on
from .body_diode import add_body_diode
from .channel import add_channel
from .extraction import extraction
from .parameters import declare_parameters
from .spice_biases import native_device
from .thermal_worth import thermal_worth

model = Model("vdmos", "Power MOSFET of LTspice and ngspice, with its body diode and self-heating")
pins = d, g, s = model.pins("d g s")
nominal = declare_parameters(model)
T = model.self_heating()
t_nom = model.define("t_nom", nominal.tnom + ZERO_CELSIUS, "K", "Temperature at which the parameters hold")
temperature = SimpleNamespace(
    kelvin=T,
    nominal=t_nom,
    rise=model.define("t_rise", T - t_nom, "K", "Rise above the nominal temperature"),
    log_ratio=model.define("log_t_ratio", log(T / t_nom)),
)
add_channel(model, pins, nominal, temperature)
add_body_diode(model, s, d, nominal, temperature)
model.terminals(output=d, input=g, common=s, polarity=nominal.type)
model.use_recipes(
    Recipes(
        cards=Path(__file__).parent / "cards",
        library_card=VdmosReader.library_card,
        instance_card=VdmosReader.instance_card,
        native_device=native_device,
        benches=benches,
        sweep_spans=sweep_spans,
        turn_on=turn_on,
        thermal_advice=thermal_worth,
        trial_values=trial_values,
        extraction=extraction,
    )
)
