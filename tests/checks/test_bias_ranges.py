import pytest

import modelgen as mg
from modelgen.checks.card_benches import benches_for
from modelgen.simulation.benches.ranges import range_benches
from tests.support import cli, write

MODULE = """`include "disciplines.vams"
module fet(d, g, s);
inout d, g, s; electrical d, g, s;
parameter integer type = 1 from [-1:1] exclude 0;
analog begin
  I(d, s) <+ 1e-3 * ln(1 + exp(4 * (type * V(g, s) - 2))) * tanh(V(d, s));
  I(g, s) <+ ddt(1e-12 * V(g, s));
end
endmodule
"""


@pytest.mark.parametrize("sign", [1, -1])
def test_the_benches_cover_the_ranges_and_keep_to_them(sign):
    ranges = {"vp1": sorted([5 * sign, 40 * sign]), "vp2": sorted([sign, 6 * sign])}
    card = mg.load(write("fet.va", MODULE), set={"type": sign})
    card = mg.with_bias_ranges(card, {"D": tuple(ranges["vp1"]), "g": "{}:{}V".format(*ranges["vp2"])})
    reached = {name: [] for name in ranges}
    for bench in [*benches_for(card), *range_benches(card)]:
        for source in bench.circuit.sources:
            swing = source.wave.amplitude if source.wave else 0
            is_swept = getattr(bench.analysis, "source", "") == source.name
            reached[source.name] += list(bench.analysis.axis) if is_swept else [source.dc - swing, source.dc + swing]
    for name, ends in ranges.items():
        assert [min(reached[name]), max(reached[name])] == pytest.approx(ends)


@pytest.mark.slow
def test_the_check_runs_in_the_ranges():
    write("fet.va", MODULE)
    cli("check fet.va --bias-range d=0:40 --bias-range g=0:6 --simulator vacask")


@pytest.mark.parametrize(
    ("ranges", "message"),
    [({"s": (0, 1)}, "no source on a pin 's'"), ({"d": (2, 1)}, "is empty"), ({"d": "1:"}, "open end")],
)
def test_a_wrong_range_is_refused(ranges, message):
    with pytest.raises(mg.InputError, match=message):
        mg.with_bias_ranges(mg.load(write("fet.va", MODULE)), ranges)


def test_a_model_with_benches_of_its_own_takes_no_range():
    assert "only to a Verilog-A model" in cli("check diode --bias-range a=0:1", 2).output
