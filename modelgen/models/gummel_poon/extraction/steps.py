"""The order in which groups of parameters meet their regions."""

from collections.abc import Collection

from modelgen.frontends.symbolic.fit_recipe import Step

from .regions import Regions


def steps(regions: Regions, guessed: Collection[str]) -> list[Step]:
    survey = regions.survey
    weak = survey.largest_current / 100 if survey.conducts else 0.0
    no_avalanche = float(survey.forward.vbc.min(initial=0)) / 2 - 0.05
    plan = (
        (
            "junctions",
            "is nf bf ise ne" + (" eg xtb" if survey.temperatures > 1 else ""),
            regions.static(lambda p: p.forward & (p.ic < weak) & (p.vbc > no_avalanche)),
        ),
        (
            "resistances, heating and avalanche",
            "is nf bf ise re ikf vaf rth eg xtb bvcbo",
            regions.static(lambda p: p.forward),
        ),
        ("reverse and saturation", "br nr isc ikr rc", regions.static(lambda p: p.vbc > 0.6 * p.vbe)),
        ("substrate", "iss ns", regions.static(survey.substrate_conducts)),
        ("capacitances", "cje mje cjc vjc mjc cjs", regions.cold),
        ("transit time and delay", "tf xtf td rb rbm xcjc cje cjc", regions.small_signal),
    )
    chosen = [Step(name, [each for each in names.split() if each in guessed], region) for name, names, region in plan]
    return [step for step in chosen if step.parameters]
