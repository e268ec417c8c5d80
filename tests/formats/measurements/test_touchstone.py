"""Every form of Touchstone file, written from one admittance matrix by the textbook's formulas."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skrf.network import y2s, z2s

from modelgen.core.curve import Pinout
from modelgen.core.errors import InputError
from modelgen.formats.measurements.headings import device_names
from modelgen.formats.measurements.touchstone import read_touchstone

NAMES = device_names(Pinout(("c", "b", "e"), "c", "e", "b"))
Y = np.array([[[2e-3 + 4e-3j * n, -3e-4j * n], [0.1 - 0.02j * n, 1e-3 + 1e-3j * n]] for n in (1, 2)])
Z, S = np.linalg.inv(Y), y2s(Y, 50)
H = np.array([np.array([[1, -y[0, 1]], [y[1, 0], np.linalg.det(y)]]) / y[0, 0] for y in Y])
H_SCALE = np.array([[1 / 75, 1], [1, 75]])
SOLVED = np.array([[44 - 3j, 61 + 2j], [45 - 1j, 60 + 1j]])


def rows(matrices, order="F", after=("", ""), form=lambda x: f"{x.real} {x.imag}"):
    lines = (f"{n + 1} {' '.join(map(form, m.ravel(order)))}\n{after[n]}" for n, m in enumerate(matrices))
    return "".join(lines)


def version_2(options, data, keywords="[Two-Port Data Order] 21_12"):
    head = f"[Version] 2.1\n# {options}\n[Number of Ports] 2\n{keywords}\n[Number of Frequencies] 2\n"
    return f"{head}[Network Data]\n{data}[End]\n"


def from_a_solver(waves):
    after = [f"! Gamma ! 0 1 0 1\n! Port Impedance{a.real} {a.imag}\n! {b.real} {b.imag}\n" for a, b in SOLVED]
    return "# GHz S RI\n" + rows(z2s(Z, SOLVED, waves), after=after)


def read(text, name="a.s2p"):
    block, _ = read_touchstone(name, text.split("\n"), NAMES)
    s = [[block.values[f"s{i}{j} re"] + 1j * block.values[f"s{i}{j} im"] for j in "12"] for i in "12"]
    return block, np.moveaxis(s, 2, 0)


FORMS = {
    "y": "# GHz Y RI R 75\n" + rows(Y * 75),
    "z": "# GHz Z RI R 75\n" + rows(Z / 75),
    "h": "# GHz H RI R 75\n" + rows(H * H_SCALE),
    "g": "# GHz G RI R 75\n" + rows(np.linalg.inv(H) / H_SCALE),
    "y, version 2": version_2("Y RI R 75", rows(Y)),
    "g, version 2": version_2("G RI", rows(np.linalg.inv(H))),
    "options in any order": "#r 50 ri\tS ghz\n" + rows(S),
    "defaults": "#\n" + rows(S, form=lambda x: f"{abs(x)} {np.angle(x, deg=True)}"),
    "dB": "# DB\n" + rows(S, form=lambda x: f"{20 * np.log10(abs(x))} {np.angle(x, deg=True)}"),
    "decimal commas": "# RI R 50,0\n" + rows(S).replace(".", ","),
    "references, version 1.1": "# RI R 30 80\n" + rows(y2s(Y, np.array([[30, 80]] * 2))),
    "references on two lines": version_2(
        "RI", rows(y2s(Y, np.array([[30, 80]] * 2)), "C"), "[two-port data order] 12_21\n[Reference] 30\n80"
    ),
    "information": version_2("RI", rows(S), "[Two-Port Data Order] 21_12\n[Begin Information]\n1\n[End Information]"),
    "a solver's ports": from_a_solver("traveling"),
    "power waves": "! S-parameter uses the power definition\n" + from_a_solver("power"),
    "pseudo-waves": "! S-parameter uses the pseudo definition\n" + from_a_solver("pseudo"),
    "noise from the last frequency": "# RI\n" + rows(S) + "2 1 .3 40 .2\n3 1 .3 40 .2",
    "noise, version 2": version_2("RI", rows(S) + "[Noise Data]\n5 1 .3 40 20\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_two_port(form):
    block, s = read(FORMS[form])
    assert s == pytest.approx(S) and block.z0 == 50 and block.values["frequency"] == pytest.approx([1e9, 2e9])


def test_a_shunt_has_no_admittance_matrix_and_is_read():
    assert read("# H RI\n1 0 0 -1 0 1 0 1 0")[1][0] == pytest.approx(np.array([[-1, 2], [2, -1]]) / 3)


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_matrix_is_mirrored(half):
    text = version_2("RI", "1 .1 0\n.2 0 .4 0\n2 .1 0 .2 0 .4 0\n", f"[Matrix Format] {half}")
    assert read(text, "a.ts")[1][0] == pytest.approx(np.array([[0.1, 0.2], [0.2, 0.4]]))


@pytest.mark.parametrize(
    "text, message",
    [
        (version_2("RI", rows(S), "[Mixed-Mode Order] D1,2 C1,2"), ":4: mixed-mode"),
        (version_2("RI", rows(S), ""), "order of this two-port's entries"),
        (version_2("RI", rows(S[:1])), "states 2 frequencies, and has 1"),
        ("# Y RI R 30 80\n" + rows(Y), "several references"),
        ("# RI MA\n" + rows(S), ":1: the option line has both"),
        ("# GHz\n" + rows(S), "some are negative"),
        ("# RI\n1 .1 0\n2 .1 0\n3 .1 0", ":2: this frequency has 3 numbers"),
        ("# RI\n" + rows(S) + "3 1 .3 40 .2", ":4: this frequency has 5 numbers"),
        ("# RI\n" + rows(S) * 2, ":4: the frequencies do not rise"),
        ("# RI\n" + rows(S, after=["! Port Impedance 0 50 0 50\n"] * 2), ":3: this is not one impedance"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_rightly_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(FORMS)), st.integers(0, 300), st.integers(0, 9), st.text("019.,e-\n #![]RH", max_size=4))
def test_a_damaged_file_is_read_or_refused(form, start, length, inserted):
    text = FORMS[form][:start] + inserted + FORMS[form][start + length :]
    with suppress(InputError):
        assert read_touchstone("a.s2p", text.split("\n"), NAMES)[0].z0 > 0
