"""The plot of an extraction: each current, its error, its resistance and its thermal shift."""

import numpy as np

from modelgen.frontends.symbolic.direct_recipe import Panel, Series

from .direct import Samples
from .law import Bases, CurrentLaw


def panels_of(law: CurrentLaw, samples: Samples) -> list[Panel]:
    letter = law.pin.upper()
    currents = Panel("V_BE (V)", f"I_{letter} (A): data and model", logarithmic=True)
    errors, resistances = Panel("V_BE (V)", f"Error in I_{letter} (%)"), Panel("V_BE (V)", f"R_{letter} (Ω)")
    for colour, kelvin in enumerate(np.unique(samples.group)):
        curve = samples[samples.group == kelvin]
        curve = curve[np.argsort(curve.vbe)]
        at = Bases(law.domain, curve.vbe, curve.kelvin)
        model = law.current(at)
        currents.series.append(Series(curve.vbe, curve.current, colour, dots=True, line=False))
        currents.series.append(Series(curve.vbe, model, colour, f"{kelvin:.0f} K"))
        errors.series.append(Series(curve.vbe, 100 * (model / curve.current - 1), colour, dots=True))
        resistances.series.append(Series(curve.vbe, at.resistances @ law.resistance, colour))
    shifts, kelvins = Panel("Temperature (K)", "δ (mV/K)"), np.linspace(*law.domain.kelvin, 50)
    for colour, (diode, label) in enumerate(((law.ideal, f"δ_{letter}"), (law.space_charge, "δ_SCR"))):
        if diode:
            shift = np.polynomial.polynomial.polyval(law.domain.centred(kelvins), diode.shift)
            shifts.series.append(Series(kelvins, 1e3 * shift, colour, label, dots=True))
    return [currents, errors, resistances, shifts]
