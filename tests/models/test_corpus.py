import csv
import random

import numpy as np
import pytest

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from tests.support import simulate
from tests.workloads.vendor_cards import distinct_cards, judge

EXPLAINED = {"1k2 notation", "AC in quasi-saturation", "ngspice does not solve it"}


@pytest.mark.slow
def test_a_seeded_sample_of_vendors_cards_matches_ngspice(corpus):
    verdicts = [judge(source) for source in random.Random(1).sample(distinct_cards(corpus / "cards"), 30)]
    assert [verdict for verdict in verdicts if verdict.result not in {"match", *EXPLAINED}] == []
    assert sum(verdict.result == "match" for verdict in verdicts) >= 25


@pytest.mark.slow
def test_the_foundrys_cards_match_its_hspice_results(corpus):
    curves = {}
    with open(corpus / "cards/gf180/hspice_gummel.csv") as file:
        for row in csv.DictReader(line for line in file if not line.startswith("#")):
            values = [float(row[name]) for name in ("abs_vbe_V", "abs_ib_A", "abs_ic_A")]
            curves.setdefault(row["device"], {}).setdefault(float(row["temp_C"]), []).append(values)
    assert len(curves) == 10
    for device, by_temperature in curves.items():
        card = mg.load("gummel_poon", f"{corpus}/cards/gf180/sm141064.ngspice:{device}", section="bjt_typical")
        sign, circuit = card.values["type"], mg.Circuit().voltage("drive", "in", "0")
        for n, celsius in enumerate(by_temperature):
            circuit.voltage(f"b{n}", "in", f"b{n}").voltage(f"c{n}", "in", f"c{n}")
            circuit.device(f"q{n}", card, f"c{n} b{n} 0 0 0", dtemp=celsius - 27)
        tables = [np.array(rows).T for rows in by_temperature.values()]
        sweep = mg.Sweep("drive", sign * tables[0][0, 0], sign * tables[0][0, -1], tables[0].shape[1])
        found = simulate(NGSPICE, circuit, sweep, [f"i({pin}{n})" for n in range(4) for pin in "bc"])
        for n, table in enumerate(tables):
            for pin, expected in zip("bc", table[1:], strict=True):
                above_floor = expected > 1e-9
                error = np.abs(sign * found[f"i({pin}{n})"][above_floor] / expected[above_floor] - 1)
                assert error.max() < 5e-3, (device, n, pin, error.max())
