"""ngspice's level-1 bipolar transistor, with the delay, self-heating and avalanche of Teeter and Curtice, 1997."""

from modelgen.language.model import Model
from modelgen.models.gummel_poon.charges import add_charges
from modelgen.models.gummel_poon.currents import add_currents
from modelgen.models.gummel_poon.parameters import declare_parameters
from modelgen.models.gummel_poon.temperature import apply_temperature

model = Model("gummel_poon", "Gummel-Poon bipolar transistor with transit delay, self-heating and avalanche")
pins = model.pins("c b e s")
nominal = declare_parameters(model)
heated = apply_temperature(model, nominal, model.self_heating())
add_charges(model, nominal, heated, add_currents(model, pins, nominal, heated))
