"""What the language means: small modules against OpenVAF with VACASK, or against circuit theory."""

from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.frontends.veriloga import expressions
from modelgen.simulation.drivers import openvaf, vacask

FUNCTIONS = """
analog function real twice; input u; output v; inout sum; real u, v, sum;
    begin v = 2 * u; sum = sum + u; twice = u + 1; end
endfunction
analog function integer nearest; input u; real u; nearest = u; endfunction
analog function real positive; input u; real u; if (u > 0) positive = u; endfunction
"""
SWEEP = mg.Sweep("v", -2.5, 2.5, 11)


def load(body, declarations="", ports="a, b"):
    """The body is on line 2."""
    Path("dut.va").write_text(
        f'`include "disciplines.vams"\nmodule dut({ports}); inout {ports}; electrical {ports}; '
        "parameter real p = 2.5; parameter integer n = 7; parameter integer off = 0; real x, y, w; integer i, k; "
        f"{' '.join(declarations.split())} analog begin {body}\nend endmodule\n"
    )
    return mg.load("dut.va")


def in_vacask(bench):
    """OpenVAF's own reading of the file that was last loaded."""
    Path("dut.osdi").write_bytes(openvaf.compile_osdi(Path("dut.va").read_text()))
    raw, _ = vacask.run_deck(Path.cwd(), vacask.write_deck(bench, {"x": "dut"}, ["dut.osdi"]))
    return vacask.probe_values(raw, bench.analysis, bench.probes)


def current(card):
    return -mg.solve(mg.Circuit().voltage("v", "a", "0").device("x", card, "a 0"), SWEEP)["i(v)"]


def divider(card):
    """1 Ω, the device, and 2 Ω in series."""
    circuit = mg.Circuit().voltage("v", "s", "0", 0.7, ac=1).resistor("r1", "s", "a", 1).resistor("r2", "b", "0", 2)
    return circuit.device("x", card, "a b")


# Each sets y from x, which is swept, and from i, its nearest integer.
VALUES = {
    "integers": "i; i / 2; i % 2; -n / 2; n % -4; x % 0.7; abs(i) / 2; min(n, 9) / 2; max(n, 1.0) / 2; floor(n) / 2; "
    "(x > 0) / 2; nearest(x); 1k / 3; 49 * n / 49; (1 ? 3 : 2.0) / 2; (1 ? n : p) / 2; (0 ? abs(x) : n) / 2; "
    "(1 ? n : min(i, 2)) / 2; (off ? 3.0 : n) / 2; (x > 0 ? n : 3) / 2",
    "operators": "-2 ** 2; 2 ** 3 ** 2; -x ** 2; n ** 2 / 2; 2 ** -1; !i + 1; -(x > 0); 3 > 2 > 1; 6 & 3 == 3; "
    "5 ^ 1 & 3; 1 | 2 ^ 3; 5 ~^ 1; 1 + 2 << 1; n & 4; (x > 0) ^ (x > 1); (x > 0) == (x > 1); x != 0 ? 1 / x : 0",
    "functions": "atan2(x, -1); atan2(1, x); hypot(x, 2); log(3 + x); $ln(3 + x); acosh(4 + x); limexp(40 * x); "
    '$vt; $vt(400); $temperature; $mfactor; $simparam("none", 3); $param_given(p); $port_connected(a); '
    "ddx(x * x * x, V(a)); ddx(ddx(x * x * x, V(a)), V(a)); ddx($vt * x, $temperature); potential(a); positive(x)",
}
STATEMENTS = [
    "w = twice(x, y, w) + 10 * y + 100 * w; y = w;",
    "y = twice(twice(x, y, w), y, w) + w;",
    "if (x > 0 && twice(x, y, w) > 0) k = 1; y = w;",
    "if (x > 0 || twice(x, y, w) > 0) k = 1; y = w;",
    "y = x > 0 ? twice(x, y, w) : 0; y = w;",
    "case (i) 0, 1: y = 1; default: y = 7; -1: y = 2; 1: y = 9; endcase",
    "case (1) x > 1: y = 1; x > 0: y = 2; endcase",
    "for (k = 0; k < 4; k = k + 1) y = y * x + k;",
    "k = 0; while (k < 3) begin if (x > k) y = y + 1; k = k + 1; end",
    "for (k = 0; k < 3; k = k + 1) begin : kept real sum; if (k == 0) sum = 1; else y = sum; end",
    "begin : shadow real x; x = 3; y = x; end y = y + x;",
    "begin : set_up real z; @(initial_step) z = p * $temperature; y = z * x; end",
    "".join(f"if (x < {step / 20 - 2.49}) y = {step}; else " for step in range(100)) + "y = -1;",
]


@pytest.mark.parametrize("group", [*VALUES, "statements"])
def test_values_are_those_of_openvaf(group):
    cases = [f"y = {each};" for each in VALUES[group].split("; ")] if group in VALUES else STATEMENTS
    outputs = [f"o{index}" for index in range(len(cases))]
    body = "".join(f"y = 0; w = 1; {case} I({pin}) <+ y;\n" for pin, case in zip(outputs, cases, strict=True))
    card = load("x = V(a); i = x;" + body, FUNCTIONS, ", ".join(["a", *outputs]))
    circuit = mg.Circuit(temperature=310).voltage("v", "a", "0").device("x", card, ["a", *outputs])
    for pin in outputs:
        circuit.voltage(pin, pin, "0")
    bench = mg.Bench("values", circuit, SWEEP, [f"i({pin})" for pin in outputs])
    ours, theirs = mg.solve(circuit, SWEEP), in_vacask(bench)
    for probe, case in zip(bench.probes, cases, strict=True):
        assert ours[probe] == pytest.approx(theirs[probe], rel=1e-9, abs=1e-13), case


BRANCHES = "branch (a, b) one, two;"
INNER = f"electrical c; {BRANCHES}"
NOISE = 'white_noise(1e-18, "n")'


@pytest.mark.parametrize(
    "body",
    [
        "y = ddt(1u * V(a, b)); I(a, b) <+ p * y + V(a, b);",
        "I(a, b) <+ V(a, b) * ddt(1u * V(a, b)) + V(a, b);",
        "V(a, b) <+ ddt(1u * I(a, b)) + I(a, b);",
        "I(a, b) <+ V(a, b); V(a, b) <+ 0.1;",
        "if (V(a) > 0.2) V(a, b) <+ 0.1; else I(a, b) <+ V(a, b) / 100;",
        f"if (off) I(a, c) <+ V(a, c); else V(a, c) <+ 0; I(a, c) <+ {NOISE}; I(c, b) <+ V(c, b);",
        f"V(a, c) <+ I(a, c); I(a, c) <+ {NOISE}; I(c, b) <+ V(c, b); I(a, b) <+ V(a, b);",
        f"V(a, c) <+ I(a, c) + {NOISE}; I(c, b) <+ V(c, b) + flicker_noise(1e-15, 1.3);",
        "I(two) <+ 2 * I(one); I(one) <+ V(one) + ddt(1u * V(one));",
        "I(a, b) <+ V(a, b) + 0.5 * I(a, b);",
    ],
)
def test_branches_are_those_of_openvaf(body):
    circuit = divider(load(body, INNER if "(c" in body else BRANCHES))
    for analysis, probe in [(SWEEP, "i(v)"), (mg.AC(1e3, 4, 1), "i(v)"), (mg.Noise("b", 1e3, 2), "noise")]:
        theirs = in_vacask(mg.Bench("branches", circuit, analysis, [probe]))[probe]
        # The simulator's Boltzmann constant is an older one.
        tolerance = {"rel": 1e-5, "abs": 1e-30} if probe == "noise" else {"rel": 1e-8, "abs": 1e-13}
        assert mg.solve(circuit, analysis)[probe] == pytest.approx(theirs, **tolerance)


# OpenVAF with VACASK refuses the rest, or departs from the standard, so circuit theory is the judge.
@pytest.mark.parametrize(
    ("body", "admittance"),
    [
        ("I(c, b) <+ V(c, b) + 0.2 * I(a, c);", lambda s: 1 / 0.8),
        ("if (!off) V(a, c) <+ 0; I(c, b) <+ V(c, b) + 0.2 * I(a, c);", lambda s: 1 / 0.8),
        ("I(one) <+ V(one) + ddt(1u * V(one)); I(two) <+ 0.5 * I(<a>);", lambda s: 2 * (1 + 1e-6 * s)),
        ("V(a, b) <+ 2 * I(a, b); V(b, a) <+ I(b, a);", lambda s: 1 / 3),
        ("I(a, b) <+ V(a, b) + ddt(ddt(1p * V(a, b)));", lambda s: 1 + 1e-12 * s * s),
        ("I(a, b) <+ absdelay(V(a, b), 1n);", lambda s: np.exp(-1e-9 * s)),
        ("repeat (3) I(a, b) <+ V(a, b);", lambda s: 3),
        ("for (k = 0; k < 4; k = k + 1) t[k] = k * V(a, b); I(a, b) <+ t[1] + t[3];", lambda s: 4),
        ("I(a, b) <+ ~n * V(a, b);", lambda s: -8),
    ],
)
def test_admittances(body, admittance):
    analysis = mg.AC(1e3, 3, 1)
    found = -mg.solve(divider(load(body, INNER + "real t[0:3];")), analysis)["i(v)"]
    assert found == pytest.approx(1 / (3 + 1 / admittance(2j * np.pi * analysis.axis)), rel=1e-8)


@pytest.mark.parametrize(
    ("body", "power"),
    [
        (f"I(a, b) <+ {NOISE} + {NOISE};", 2),
        (f"y = {NOISE}; I(one) <+ y; I(two) <+ y;", 4),
        (f"y = {NOISE}; I(one) <+ 3 * y; I(two) <+ -y;", 4),
        (f"I(c) <+ V(c) + {NOISE}; I(one) <+ V(c); I(two) <+ 2 * V(c);", 9),
        (f"I(one) <+ 40 * V(a, b) * {NOISE};", (40 * 0.7 / 4) ** 2),
        (f"repeat (3) I(one) <+ {NOISE};", 3),
        (f'if (analysis("noise")) I(one) <+ {NOISE};', 1),
    ],
)
def test_one_noise_call_is_one_source(body, power):
    def noise(more):
        return mg.solve(divider(load("I(a, b) <+ V(a, b);" + more, INNER)), mg.Noise("b", 1, 1))["noise"]

    # A quarter of the current takes the way through the 2 Ω.
    assert (noise(body) - noise("")) / 1e-18 == pytest.approx(power * (2 / 4) ** 2, rel=1e-9)


def test_a_parameter_that_is_given_its_default_is_given():
    card = load("I(a, b) <+ $param_given(p) ? p : 1;", "aliasparam q = p;")
    assert [current(each)[0] for each in (card, card.set(p=2.5), card.set(q=3))] == pytest.approx([1, 2.5, 3])


@pytest.mark.parametrize(
    ("allowed", "inside", "outside"),
    [
        ("from (0:2]", [1e-9, 2], [0, 2.1]),
        ("from [0:inf) exclude 2", [0, 3], [-1, 2]),
        ("from [-2:-1] from [1:2]", [-1, 2], [0, 3]),
        ("exclude (2:3]", [2, 4], [2.5, 3]),
        ("from [0:p)", [0, 2.4], [2.5]),
    ],
)
def test_ranges(allowed, inside, outside):
    card = load("I(a, b) <+ g;", f"parameter real g = 1 {allowed};")
    assert [current(card.set(g=value))[0] for value in inside] == pytest.approx(inside)
    for value in outside:
        with pytest.raises(mg.InputError, match="range"):
            card.set(g=value)


def test_messages():
    card = load(
        'if (p > 5) $error("p = %g is too large", p); if (p > 3) $strobe("p is %g", p); if (p < 0) $finish;'
        'if (V(a, b) > 1) $warning("hot"); I(a, b) <+ p;'
    )
    assert not card.warnings
    assert any("at some biases" in remark and "hot" in remark for remark in card.remarks)
    assert list(card.set(p=4).warnings) == ["dut.va:2: p is 4"]
    for value, words in [(6, "p = 6 is too large"), (-1, r"\$finish")]:
        with pytest.raises(mg.InputError, match=f"dut.va:2: .*{words}"):
            card.set(p=value)


def test_what_is_unsupported_matters_only_to_a_card_that_reaches_it():
    card = load("I(a, b) <+ V(a, b); if (off) I(a, b) <+ idtmod(V(a, b));")
    assert current(card) == pytest.approx(SWEEP.axis)
    with pytest.raises(mg.InputError, match="idtmod is not supported"):
        card.set(off=1)


def test_hidden_state_that_no_trial_bias_finds_gets_a_note():
    card = load("if (ln(V(a, b)) > 20) y = 1; I(a, b) <+ (1 + y) * V(a, b);")
    assert any("before they are set" in remark and remark.endswith(": y") for remark in card.remarks)


DOUBLING = "analog function real f0; input u; f0 = sin(u); endfunction " + "".join(
    f"analog function real f{k + 1}; input u; f{k + 1} = f{k}(f{k}(u)); endfunction " for k in range(30)
)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("y = y + 1;", "hidden state"),
        ("if (x > 1) y = 1;", "hidden state"),
        ("y = w; w = x;", "hidden state"),
        ("@(initial_step) y = x;", "hidden state"),
        ("@(initial_step) w = 1; w = 2 * w; y = w;", "hidden state"),
        ("@(cross(x, 1)) y = 1;", "event cross"),
        ("y = idt(x, 0, x > 1);", "idt with an assert"),
        ("y = idt(x, x);", "initial condition of this idt depends on the bias"),
        ("y = 0; if (x > 0) y = idt(x, 0);", "idt stands under a condition"),
        ('y = analysis("ac") * x;', "depends on analysis"),
        ("y = $abstime;", "not supported"),
        ("y = 2147483647 + 1;", "32 bits"),
        ("y = -8 >> 1;", "negative"),
        ("while (1) y = 1;", "over the limit"),
        ("repeat (2000000000) ;", "over the limit"),
        ("y = f30(x);", "over the limit"),
        ("i = x > 0; repeat (40) i = (i && x > 1) || (i && p > 1); y = i;", "200 comparisons"),
        ("y = 0; repeat (1001) y = ddt(y + x);", "uses of ddt"),
        ("y = " + "- " * 5000 + "x;", "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(body, words, monkeypatch):
    monkeypatch.setattr(expressions, "MOST_STEPS", 20_000)
    with pytest.raises(mg.InputError, match=f"dut.va:2: .*{words}"):
        load(f"x = V(a, b); {body} I(a, b) <+ y;", DOUBLING)


def test_a_factor_of_many_choices_is_not_written_out():
    choose = "for (k = 0; k < 40; k = k + 1) if (p <= k) w = n > k ? w : k;"
    card = load(f"w = 1; {choose} I(a, b) <+ V(a, b) + w * ddt(1u * V(a, b));")
    assert -1 / mg.solve(divider(card), mg.AC(1e3, 1))["i(v)"][0] == pytest.approx(3 + 1 / (1 + 2j * np.pi * 39e-3))
