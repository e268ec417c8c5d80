"""From forward Gummel plots to the model's values."""

import numpy as np

from modelgen.core.card import Card
from modelgen.core.curve import DataSet, Kind, Needs
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.direct_recipe import DirectExtraction, DirectSolution, Fitter

from .direct import MIN_POINTS, Samples, extract
from .law import CurrentLaw, Domain
from .panels import panels_of
from .refine import refine
from .usable_points import PINS, account, doubts, gummel_plots, samples_of

# With one temperature, δ is taken as a band gap over t0: silicon's, or GaAs's if the device turns on late.
_SILICON_GAP, _WIDE_GAP, _WIDE_GAP_VBE = 1.25, 1.65, 0.95


def _extract(known: Card, data: DataSet, fitter: Fitter, refines: bool) -> DirectSolution:
    sign, is_given = data.polarity or 1, "type" in known.entries
    polarity = int(known.values["type"]) if is_given else sign
    if polarity > sign:
        raise InputError("the data are a PNP's, and type is set to 1", "leave type out")
    plots = gummel_plots(data, known)
    counts, warnings = [account(plots, pin) for pin in PINS], list(doubts(plots))
    samples = {pin: samples_of(plots, pin) for pin in PINS}
    domain, temperatures = _domain(samples, known, [*data.notes[:6], *counts, *data.warnings, *warnings])

    reference = samples["c"][samples["c"].group == domain.t0]
    turn_on = reference.vbe[np.abs(np.log(reference.current / 1e-6)).argmin()]
    assumed_shift = (_WIDE_GAP if turn_on > _WIDE_GAP_VBE else _SILICON_GAP) / domain.t0
    laws = direct = [extract(samples[pin], domain, pin, assumed_shift, fitter) for pin in PINS]
    if refines:
        laws = [refine(law, samples[law.pin], law.pin == "b", temperatures > 1) for law in direct]

    if any(plot.avalanche.any() for plot in plots):
        warnings.append("avalanche reverses I_B, and also lowers the points that remain: fit a sweep at a lower V_CB")
    values, assumed = _values(laws, sign), []
    if temperatures == 1:
        warnings.append("with data at one temperature, the card's temperature behaviour is assumed, not measured")
        assumed = [name for name in values if name[0] == "d"]
    reason = "as type is set" if is_given else f"as it conducts at {'positive' if sign > 0 else 'negative'} V_BE"
    return DirectSolution(
        values,
        _values(direct, sign),
        {"type": polarity},  # a PNP's magnitudes have an NPN's signs
        assumed,
        [plot.curve for plot in plots],
        [{law.reading: plot.usable(law.pin) for law in laws} for plot in plots],
        [f"polarity: {'NPN' if polarity > 0 else 'PNP'}, {reason}", *counts],
        warnings,
        lambda: [panels_of(law, samples[law.pin]) for law in laws],
    )


def _values(laws: list[CurrentLaw], sign: int) -> dict[str, float]:
    base, collector = laws
    return {"type": sign} | base.values() | collector.parameters("c")


def _domain(samples: dict[str, Samples], known: Card, notes: list[str]) -> tuple[Domain, int]:
    def well_measured(each: Samples) -> set[float]:
        return {float(t) for t in np.unique(each.group) if len(np.unique(each.vbe[each.group == t])) >= MIN_POINTS}

    groups = sorted(well_measured(samples["b"]) & well_measured(samples["c"]))
    if not groups:
        cause = f"fewer than {MIN_POINTS} usable points remain at every temperature ({'. '.join(notes)})"
        raise InputError(cause, "check the columns and their units, or lower --min-current")
    vbe, kelvin = (np.concatenate([getattr(each, name) for each in samples.values()]) for name in ("vbe", "kelvin"))
    node = known.device.thermal
    if node and kelvin.max() > node.high:
        raise InputError(
            f"the junction would reach {kelvin.max():.0f} K, beyond the model's {node.high:g} K",
            "check rth and the units",
        )
    t0, count = min(groups, key=lambda t: abs(t - 300)), len(groups)
    span = (float(vbe.min()), float(vbe.max())), (float(kelvin.min()), float(kelvin.max()))
    return Domain(*span, t0, min(4, count - 1), min(2, max(count - 2, 0))), count


EXTRACTION = DirectExtraction(
    Needs(Kind.FORWARD_GUMMEL, PINS, most_bare_amperes=2.0), ("rth", "cth", "alpha_th", "type"), "type", _extract
)
