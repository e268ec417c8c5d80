"""The preprocessor and the grammar, from text to syntax tree."""

import contextlib
import math
import os
import re
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modelgen.core.errors import InputError
from modelgen.frontends.veriloga import preprocessor
from modelgen.frontends.veriloga import syntax as tree
from modelgen.frontends.veriloga.parser import parse_file
from modelgen.simulation.drivers.process import require

SAMPLE = r"""// A junction with a series resistance of 10 Ω or so, at 27 °C.
`include "disciplines.vams"
`include "constants.vams"
`timescale 1ns / 1ps
`define PARAMETER(name, value, range, text) \
    (* desc = text, type = "instance" *) /* a comment */ \
    parameter real name = value range;
nature Heat; access = Hot; units = "K"; abstol = 1m; endnature
nature Watts : Power endnature
discipline warm potential Heat; flow Watts; potential_abstol = 1; enddiscipline
(* origin = "ours" *) module junction(a, c, t);
    inout a, c;
    inout warm t;
    electrical a, c, \in+ner ;
    ground electrical earth;
    branch (a, \in+ner ) series, shunt;
    branch (<a>) feed;
    `PARAMETER(is, 10f, from (0:inf) exclude 1, "current, saturated (A)")
    parameter integer mode = 'h1 from '{0, 1} exclude (2:3] (* units = "" info = "old style" *), other = 2;
    localparam string label = "a \"b\" // c";
    aliasparam js = is;
    real x = 1.5, table[0:2];
    integer k;
    analog function real twice;
        input u; output v; real u, v;
        begin v = u; twice = 2 * u; end
    endfunction
    analog begin : body
        real local;
        @(initial_step or final_step("dc")) x = `P_K / `P_Q;
        for (k = 0; k < 3; k = k + 1) table[k] = k;
        while (k > 0) k = k - 1;
        repeat (2) ;
        case (mode) 0, 1: local = 1; default local = I(<a>); endcase
        if (mode) if (other) $strobe("x=%g", x); else $finish;
        I(series) <+ is * (limexp(V(series) / $vt) - 1);
    end
    analog initial k = 0;
endmodule
"""


def parsed(text, **options):
    Path("m.va").write_bytes(text.encode() if isinstance(text, str) else text)
    return parse_file("m.va", **options)


def module(body):
    return f"module m(a, b); inout a, b; electrical a, b;\n{body}\nendmodule\n"


def spelled(node):
    match node:
        case tree.NumberLiteral():
            return f"{node.value:g}"
        case tree.Identifier():
            return node.name
        case tree.Text():
            return repr(node.value)
        case tree.Call():
            return f"{node.name}({', '.join(map(spelled, node.arguments))})"
    return f"({node.symbol} {' '.join(map(spelled, node.operands))})"


def expression(text, before="", **options):
    return parsed(before + "\n" + module(f"analog x = {text};"), **options).modules[0].analog[0].value


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        parsed(text, **options)
    assert caught.value.hint
    return caught.value


def test_declarations():
    source = parsed(SAMPLE)
    (junction,) = source.modules
    assert source.disciplines["warm"] == tree.Discipline("warm", "Hot", "Pwr")
    assert (junction.ports, junction.attributes, junction.aliases) == (
        ("a", "c", "t"),
        {"origin": "ours"},
        {"js": "is"},
    )
    assert [(net.name, net.discipline, net.is_ground) for net in junction.nets] == [
        ("t", "warm", False),
        ("a", "electrical", False),
        ("c", "electrical", False),
        ("in+ner", "electrical", False),
        ("earth", "electrical", True),
    ]
    assert [(each.name, each.nodes, each.is_port) for each in junction.branches] == [
        ("series", ("a", "in+ner"), False),
        ("shunt", ("a", "in+ner"), False),
        ("feed", ("a",), True),
    ]
    saturation, mode, other, label = junction.parameters
    assert saturation.attributes == {"desc": "current, saturated (A)", "type": "instance"}
    assert (mode.attributes, other.attributes, other.kind) == ({"units": "", "info": "old style"}, {}, "integer")
    assert (label.default.value, label.is_local) == ('a "b" // c', True)
    assert [
        (each.is_excluded, each.low.value, each.high.value, each.low_open, each.high_open)
        for each in saturation.intervals + mode.intervals
    ] == [
        (False, 0, math.inf, True, True),
        (True, 1, 1, False, False),
        (False, 0, 0, False, False),
        (False, 1, 1, False, False),
        (True, 2, 3, True, False),
    ]
    assert junction.variables[0].initial.value == 1.5
    assert [end.value for end in junction.variables[1].bounds] == [0, 2]
    assert junction.functions[0].arguments == (("u", "input"), ("v", "output"))


def test_statements():
    initial, body = parsed(SAMPLE).modules[0].analog
    assert [event.name for event in initial.events] == ["initial_step"]
    assert (body.name, body.declarations[0].name) == ("body", "local")
    event, counted, open_ended, repeat, case, outer, contribution = body.statements
    assert list(map(spelled, event.events)) == ["initial_step()", "final_step('dc')"]
    assert (spelled(counted.step.value), counted.body.target.index.name) == ("(+ k 1)", "k")
    assert (open_ended.start, repeat.body.statements, len(case.items[0][0])) == (None, (), 2)
    assert case.default.value.arguments[0].port == "a"
    assert (outer.otherwise, outer.then.otherwise.name) == (None, "$finish")
    assert spelled(contribution.value) == "(* is (- limexp((/ V(series) $vt())) 1))"
    assert contribution.place == "m.va:36"


def test_ports_declared_in_the_header():
    nets = parsed("module m(inout electrical a, b, output thermal t, input c); voltage c; endmodule").modules[0].nets
    assert [net.discipline for net in nets] == ["electrical", "electrical", "thermal", "voltage"]


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("-a ** 2", "(** (- a) 2)"),
        ("a ** b ** c", "(** (** a b) c)"),
        ("a * b ** -c % d", "(% (* a (** b (- c))) d)"),
        (
            "a || b && c | d ^ e & f == g < h << i + j * k",
            "(|| a (&& b (| c (^ d (& e (== f (< g (<< h (+ i (* j k))))))))))",
        ),
        ("a ? b : c ? d : e + 1", "(?: a b (?: c d (+ e 1)))"),
        ("!a == b", "(== (! a) b)"),
        ("a - - b<-1", "(< (- a (- b)) (- 1))"),
        ("1e-3-2e+1+a", "(+ (- 0.001 20) a)"),
        ("f (* note *) (a, {1, 2})", "f(a, ({} 1 2))"),
    ],
)
def test_precedence(text, grouped):
    assert spelled(expression(text)) == grouped


_SUMS = st.recursive(
    st.integers(1, 9).map(str),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join) | inner.map("-({})".format),
)


@given(_SUMS)
def test_arithmetic_groups_as_in_python(text):
    def value(node):
        if isinstance(node, tree.NumberLiteral):
            return int(node.value)
        left, right = [0, *map(value, node.operands)][-2:]
        return {"+": left + right, "-": left - right, "*": left * right}[node.symbol]

    assert value(expression(text)) == eval(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1_000", 1000), ("010", 10), ("8'hFF", 255), ("8'shFF", -1), ("'b1_01", 5), ("4 'd 17", 1), ("'o17", 15)],
        *[("1k", 1e3), ("1M", 1e6), ("1m", 1e-3), ("2.2p", 2.2e-12), ("3a", 3e-18), ("1E3", 1e3), ("1.", 1.0)],
        *[(".5", 0.5), ("10000000000", 1e10)],
    ],
)
def test_numbers(text, value):
    number = expression(text)
    assert (number.value, number.is_integer) == (value, isinstance(value, int))


@pytest.mark.parametrize(
    ("before", "text", "expected"),
    [
        ("`define F(x) (x * x)", "`F(`F(a))", "(* (* a a) (* a a))"),
        ("`define F (x) + 1", "`F", "(+ x 1)"),
        ("`define F() 3", "`F()", "3"),
        ("`define F(x, y) x y", "`F(, g(1, 2))", "g(1, 2)"),
        ("`define F(x, y) x - y", "`F (y, // one, two\n x /* ) */)", "(- y x)"),
        ('`define F(x) g("x // y", x, xx)', '`F("a, b)")', "g('x // y', 'a, b)', xx)"),
        ("`define F 1 // + 5", "`F + 2", "(+ 1 2)"),
        ("`define F 1 + // first \\\n 2 + \\ \t\n 3", "`F", "(+ (+ 1 2) 3)"),
        ("`define F 1 /* over\ntwo lines */ + 2", "`F", "(+ 1 2)"),
        ("`define G `F\n`define F 1\n`define F 2", "`G", "2"),
        ("`define F(x) -x\n`define G `F", "`G(a)", "(- a)"),
        ("`define F \\\n`ifdef A 1 `else 2 `endif\n`define A", "`F", "1"),
        ("`define A\n`undef A", "`ifndef A 1 `else 2 `endif", "1"),
        ("`define B\n`define C", "`ifdef A 1 `elsif B 2 `elsif C 3 `else 4 `endif", "2"),
        ("", "`ifdef A `ifdef B 1 `else 2 `endif `unknown isn't § `else 3 `endif", "3"),
        ("`ifdef A\n`define F `endif\n`endif", "`__VAMS_ENABLE__ + \\\n `__VAMS_COMPACT_MODELING__", "(+ 1 1)"),
        ("// `define F 1 \\\n`define F 2", "`F", "2"),
    ],
)
def test_macros(before, text, expected):
    assert spelled(expression(text, before)) == expected


def test_defines_of_the_command_line():
    assert spelled(expression("`ifdef A `B `endif", defines={"A": "", "B": "2 * c"})) == "(* 2 c)"
    assert "macro's name" in refusal("", defines={"A B": "1"}).cause


def test_includes_are_sought_beside_the_file_then_in_folders_then_built_in():
    for folder in ("sub", "extra"):
        Path(folder).mkdir()
        Path(folder, "inner.h").write_text(f"`define A {folder}")
    Path("sub/outer.h").write_text('`include "inner.h"\n`include "constants.vams"')
    before = r'`include "sub\outer.h"'
    assert spelled(expression("`A + `P_CELSIUS0", before, include_folders=["extra"])) == "(+ sub 273.15)"
    Path("extra/constants.vams").write_text("`define P_CELSIUS0 273")
    assert expression("`P_CELSIUS0", before, include_folders=["extra"]).value == 273
    assert parse_file("m.va", {}, ["extra"]).files == ("m.va", "sub/outer.h", "sub/inner.h", "extra/constants.vams")


@pytest.mark.parametrize("switches", [[], ["SPICE"], ["OLD"], ["NIST2010"], ["OLD", "NIST2010"], ["SPICE", "OLD"]])
def test_constants_are_those_of_openvaf(switches):
    names = "M_E M_LOG2E M_LOG10E M_LN2 M_LN10 M_PI M_TWO_PI M_PI_2 M_PI_4 M_1_PI M_2_PI M_2_SQRTPI M_SQRT2 M_SQRT1_2"
    names += " P_Q P_K P_H P_EPS0 P_C P_CELSIUS0 P_Q_NIST2010 P_K_SPICE P_H_OLD"
    before = "".join(f"`define PHYSICAL_CONSTANTS_{switch}\n" for switch in switches) + '`include "constants.vams"'
    ours = expression("{" + ", ".join(f"`{name}" for name in names.split()) + "}", before)
    command = [require("openvaf-r"), "--print-expansion", "m.va"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    theirs = map(float, re.search(r"\{(.*)\}", printed, re.DOTALL)[1].split(","))
    assert [number.value for number in ours.operands] == pytest.approx(list(theirs), rel=3e-16, abs=0)


@pytest.mark.parametrize(
    "saved",
    [
        SAMPLE.replace("\n", "\r\n").encode("utf-8-sig"),
        SAMPLE.replace("\n", "\r").encode("latin-1", errors="replace"),
        SAMPLE.replace("\n", " \t\r\n").encode("utf-16"),
        SAMPLE.replace("    ", "\u00a0\t").rstrip().encode() + b"\x1a",
    ],
    ids=["windows", "old mac", "utf-16", "pasted"],
)
def test_files_as_people_save_them(saved):
    assert parsed(saved) == parsed(SAMPLE)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resistor r1(a, b);", "instance of another module (resistor)"),
        ("resistor #(.r(1)) r1(a, b);", "instance"),
        ("electrical [3:0] bus;", "vector"),
        ("electrical bus[0:3];", "vector"),
        ("inout [1:0] a;", "vector"),
        ("parameter real p[0:1] = '{1, 2};", "array parameter"),
        ("endmodule paramset fast m; .p = 1; endparamset", "paramset"),
        ("generate for (i = 0; i < 2; i = i + 1) ; endgenerate", "generate"),
        ("if (1) analog x = 1;", "generate"),
        ("analog generate i (0, 3) x = 1;", "generate"),
        ("always @(posedge a) x = 1;", "digital code (always)"),
        ("initial x = 1;", "digital code (initial)"),
        ("assign x = 1;", "digital code (assign)"),
        ("wire w;", "digital code (wire)"),
        ("analog V(a) : I(b) == 0;", "indirect contribution"),
        ("analog x = top.y;", "hierarchical name"),
        ("analog while (1) break;", "break"),
        ("electricl c;", "did you mean electrical?"),
        ("real x; parameter real x = 1;", "x is declared twice"),
        ("thermal a;", "two disciplines"),
        ("inout c;", "c is not a port"),
        ("analog x = 10pF;", "10pF is not a number"),
        ("analog x = 1e999;", "too large"),
        ("analog x = 4'b102;", "not an integer"),
        ("analog x = 1 − 2;", r"character '\u2212'"),
        ("analog x = (1 + 2;", "')'"),
        ("analog x = 1 + ;", "a value must come here"),
        ("analog I(a, b) = 1;", "'<+'"),
        ("real from;", "reserved word"),
        ("analog begin x = 1; real y; end", "at the start of a block"),
        ("analog begin x = 1; endmodule", "has no end"),
        ("analog case (1) default: ; default: ; endcase", "more than one default"),
        ('analog $strobe("x);', "string is never closed"),
        ("/* real x;", "comment is never closed"),
        ('(* desc = "x" real x;', "attribute is never closed"),
        ("analog x = `P_Q;", 'add `include "constants.vams"'),
        ("`ifdef A", "never closed"),
        ("`endif", "has no `ifdef"),
        ("`ifdef A `else `else `endif", "after an `else"),
        ("`define F(a, a) 1", "arguments of `F"),
        ("`default_discipline electrical", "not supported"),
        ('`include "missing.h"', "cannot find"),
        ('`include "."', "not a regular file"),
    ],
)
def test_refusals(line, words):
    error = refusal(module(line))
    assert words in str(error)
    assert error.place == "m.va:2"


def test_a_missing_semicolon_is_traced_to_its_line():
    assert refusal(module("real x\n\nreal y;")).hint == "is a ; missing at m.va:2?"


@pytest.mark.parametrize(("use", "words"), [("`F", "needs arguments"), ("`F(1)", "takes 2"), ("`F(1, (2)", "closed")])
def test_a_macro_used_wrongly(use, words):
    assert words in refusal(f"`define F(x, y) x\n{use}").cause


def test_places_lead_through_includes_and_macros():
    Path("macros.h").write_text("`define INNER \\\n resistor r(a, b);\n`define OUTER `INNER")
    Path("body.h").write_text("\n\n\n`OUTER")
    error = refusal('`include "macros.h"\n' + module('`include "body.h"'))
    assert error.place == "body.h:4 (included from m.va:3) (in `OUTER at macros.h:3) (in `INNER at macros.h:2)"


def test_a_pipe_is_not_included():
    os.mkfifo("pipe")
    assert "not a regular file" in refusal('`include "pipe"').cause


def doubling(first):
    return f"`define A0 {first}\n" + "".join(f"`define A{n + 1} `A{n} `A{n}\n" for n in range(40)) + "`A40"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('`include "m.va"', "includes itself"),
        ("`define A `B\n`define B `A\n`A", "macros are nested"),
        (doubling(""), "macros are used over the limit"),
        (doubling("x " * 1000), "tokens"),
        ("`define D(x) x x x x\n" + "`D(" * 30 + "1" + ")" * 30, "over the limit"),
        ("`define E(x) " + "x " * 1000 + "\n" + "`E() " * 1000, "tokens"),
        (module("analog x = " + "(" * 1000), "nested over the limit"),
        (module("analog " + "begin " * 1000), "nested over the limit"),
        ("x" * 20_000, "characters"),
        (" " * 10_000_001, "10 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, words, monkeypatch):
    monkeypatch.setattr(preprocessor, "MAX_TOKENS", 100_000)
    monkeypatch.setattr(preprocessor, "MAX_MACRO_USES", 5000)
    assert words in refusal(text).cause


@pytest.mark.parametrize(("copies", "files", "words"), [(2, 20, "included over the limit"), (1, 40, "nested over")])
def test_includes_that_multiply(copies, files, words):
    for n in range(files):
        Path(f"{n}.h").write_text(f'`include "{n + 1}.h"\n' * copies)
    Path(f"{files}.h").touch()
    assert words in refusal('`include "0.h"').cause


def test_long_chains_need_no_recursion():
    chain = "if (x) x = 1; else " * 2000 + "x = " + " + ".join(["x"] * 3000) + ";"
    node, depth = parsed(module("analog " + chain)).modules[0].analog[0], 0
    while isinstance(node, tree.If):
        node, depth = node.otherwise, depth + 1
    assert (depth, node.value.symbol) == (2000, "+")


_PIECES = re.findall(r'"[^"\n]*"|[`$]?\w+|\(\*|\*\)|<\+|\s+|.', SAMPLE)
_STRAYS = ["`ifdef", "`else", "`endif", "`undef", "`PARAMETER", "/*", "\\", '"', "'", "#", ".", "\x7f", "²"]
_EDITS = st.tuples(st.integers(0, len(_PIECES) - 1), st.integers(0, 3), st.sampled_from(["", *_PIECES, *_STRAYS]))


@given(st.lists(_EDITS, min_size=1, max_size=3))
def test_a_damaged_file_is_read_or_refused_with_a_place(edits):
    pieces = list(_PIECES)
    for start, length, piece in edits:
        pieces[start : start + length] = [piece]
    try:
        parsed("".join(pieces))
    except InputError as error:
        assert re.match(r"m\.va:\d+", error.place)
        assert error.hint


@given(st.binary(max_size=60) | st.lists(st.sampled_from(_PIECES + _STRAYS), max_size=20).map(" ".join))
def test_rubbish_gives_no_other_error(data):
    with contextlib.suppress(InputError):
        assert parsed(data).files == ("m.va",)
