from pathlib import Path

import numpy as np
import openpyxl
import pytest

import modelgen as mg
from tests.support import EXAMPLES, cli, write

R, TAU = np.array([0.2, 0.8, 1.5]), np.array([1e-4, 3e-3, 0.1])
TIMES = np.geomspace(1e-5, 2, 25)
Z = (1 - np.exp(-TIMES[:, None] / TAU)) @ R


def table(heading, row, times=TIMES, values=Z):
    return "\n".join([heading, *(row(t, z) for t, z in zip(times, values, strict=True))])


def fitted(text, **options):
    return mg.fit_foster(write("zth.csv", text), **options)


def plain(t, z):
    return f"{t:g},{z:g}"


FORMS = {
    "no headings": table("", lambda t, z: f"{t:g}, {z:g}", TIMES[::-1], Z[::-1]),
    "units in headings": table("Pulse width [µs],ZthJC [K/kW]", lambda t, z: plain(t * 1e6, z * 1e3)),
    "capitals for blanks": table("PulseWidthMs,ZthMKPerW", lambda t, z: plain(t * 1e3, z * 1e3)),
    "no blanks": table("timeus,Zth at Tc = 25 °C", lambda t, z: plain(t * 1e6, z)),
    "a prefix apart": table("t (milli seconds),Zth(j-c)", lambda t, z: plain(t * 1e3, z)),
    "a pulse width called tau": table("tau (s),Zth (K/W)", plain),
    "a curve under R and tau": table("Rth,2.5\ntau,0.1\nt,Rth (K/W)", plain),
    "terms under a title": "Tc,25,Rth,2.5\nR (K/W),tau (s)\n0.2,1e-4\n0.8,3e-3\n1.5,0.1",
    "a table of terms": "Ri (K/W),tau (s)\n1.5,0.1\n0.2,1e-4\n0.8,3e-3\nTotal,2.5",
    "numbered terms": "Foster model\ni;τi [ms];Rth,i [K/kW]\n1;0,1;200\n2;3;800\n3;100;1500",
    "terms side by side": "i,1,2,3\nri [K/W],0.2,0.8,1.5\nτi [s],0.0001,0.003,0.1",
    "terms with their C": "tau in ms\nR,C,tau\n0.2,5e-4,0.1\n0.8,3.75e-3,3\n1.5,0.0667,100",
    "units in names": table("t_ms,zth_mK_per_W", lambda t, z: plain(t * 1e3, z * 1e3)),
    "a row of units": table("Figure 5\ntp\tZth\nms\t°C/W", lambda t, z: f"{t * 1e3:g}\t{z:g}"),
    "units in cells": table("t Zth", lambda t, z: f"{t * 1e3:g} ms  {z:g} C/W"),
    "decimal commas": table("Zeit (s);Zth (K/W)", lambda t, z: f"{t:g};{z:g}".replace(".", ",")),
    "a digitizer's commas": table("", lambda t, z: f"{t:g}, {z:g}".replace(".", ",")),
    "blanks and commas": table("", lambda t, z: f"{t:g} {z:g}".replace(".", ",")),
    "duty cycles": table("t (s),D=0.5,D=0.05,Single pulse", lambda t, z: f"{t},{1.25 + z / 2},{0.1 + z},{z}"),
    "bare duty cycles": table("t (s),0.5,0,0.05", lambda t, z: f"{t},{1.25 + z / 2},{z},{0.1 + z}"),
    "a column of duty": table("D,t,Zth", lambda t, z: f"0.5,{t},{1.25 + z / 2}\n0,{t},{z}"),
    "digitized curves": table("D=0.5,,single pulse,\nX,Y,X,Y", lambda t, z: f"{2 * t},{1.25 + z / 2},{t},{z}"),
    "an index, and swapped": table(",Zth (K/W),time (s)\n0,0,0", lambda t, z: f"7,{z},{t}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_known_network_is_found_however_the_file_is_saved(form):
    result = fitted(FORMS[form])
    assert (result.r, result.tau) == (pytest.approx(R, 1e-3), pytest.approx(TAU, 1e-3))
    assert not result.warnings


def test_a_workbook():
    book = openpyxl.Workbook()
    for row in [
        ["Normalized thermal impedance"],
        [],
        ["t (ms)", "single pulse"],
        *zip(TIMES * 1e3, Z / 2.5, strict=True),
    ]:
        book.active.append(row)
    book.save("zth.xlsx")
    assert mg.fit_foster("zth.xlsx", rth="5 C/W").r == pytest.approx(2 * R, 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_root_of_time_with_reading_errors_is_met_within_2_percent(seed):
    times = np.geomspace(1e-6, 10, 50)
    values = 40 * np.sqrt(times / (times + 0.05)) * np.random.default_rng(seed).uniform(0.99, 1.01, 50)
    result = fitted(table("t,Zth", plain, times, values))
    assert result.at(times) == pytest.approx(values, 0.02)
    assert len(result.r) <= 8 and not result.warnings


def test_the_saved_network_follows_the_points_in_a_device():
    cli(f"fit foster {EXAMPLES / 'zth.csv'} --set rth=1.5 --plot zth.png -o zth.toml")
    card = mg.with_thermal_network(mg.load("gummel_poon"), "zth.toml")
    circuit = mg.Circuit().current("p", "0", "dt", wave=mg.Pulse(1, 0, 1e-9, 1, 2)).device("q", card, "0 0 0 0 dt")
    rises = mg.solve(circuit, mg.Transient(0.01, 11))["v(dt)"]
    assert rises[[1, 2, 5, 10]] == pytest.approx(1.5 * np.array([0.178, 0.252, 0.399, 0.562]), 0.02)
    assert card.thermal_resistance == pytest.approx(1.5, 1e-5) and Path("zth.png").stat().st_size


def test_a_curve_that_ends_at_1_needs_a_unit_or_rth():
    text = table("", plain, values=Z / 2.5)
    with pytest.raises(mg.InputError, match="may be normalised"):
        fitted(text)
    assert fitted("t,Zth (K/W)" + text).r == pytest.approx(R / 2.5, 1e-3)
    assert fitted(text, rth=2.5).r == pytest.approx(R, 1e-3)


def test_a_prefix_in_the_cells_is_no_unit():
    text = table("Normalized\nt,Z", lambda t, z: f"{t:g},{400 * z:g}m")
    assert fitted(text, rth=2.5).r == pytest.approx(R, 1e-3)


def test_a_stray_point_and_an_early_end_are_warned_of():
    (stray,) = fitted(table("", plain, values=Z * np.where(np.arange(25) == 22, 1.2, 1))).warnings
    assert "misses 2 %" in stray and "723.2 ms" in stray
    early = table("t,Zth (K/W)", plain, TIMES[:18], Z[:18])
    assert "not levelled off" in fitted(early).warnings[0]
    assert sum(fitted(early, rth=2.5).r) == pytest.approx(2.5, 1e-5)


@pytest.mark.parametrize("values", [Z[:18], Z * np.where(np.arange(25) == 22, 1.2, 1)], ids=["unfinished", "missed"])
def test_a_poor_network_is_written_and_marked_and_exits_1(values):
    cli(f"fit foster {write('zth.csv', table('t,Zth (K/W)', plain, TIMES[: len(values)], values))} -o zth.toml", 1)
    assert "POOR" in Path("zth.toml").read_text().splitlines()[1]


@pytest.mark.parametrize(
    "text, options, message",
    [
        (table("t,r(t)", plain, values=Z / 2.5), "", "add --set rth="),
        (table("t,normalized Zth", plain), "--set rth=2", "reaches 2.5"),
        (table("t,Zth (K/W)", plain), "--set rth=2", "but rth is 2"),
        (table("t,Zth", plain), "--set cth=2", "only rth"),
        (table("t (days),Zth", plain), "", "cannot read the unit"),
        (table("t,D=0.5", plain), "", "single-pulse"),
        (table("t,Zth", lambda t, z: f"{t:f},{z:f}".replace(".", ",")), "", "separate cells by ;"),
        (table("", plain, Z, TIMES), "", "faster than time"),
        (table("", plain, np.log10(TIMES)), "", "logarithms"),
        ("t,Zth\n1,1\n2,l.5\n3,2\n4,2", "", "zth.csv:3"),
        ("t,Zth\nca. 1,1\n2,1.5\n3,2\n4,2", "", "zth.csv:2"),
        ("t;Zth\n1;1\n2;1,5\n3;2\n1 50;2", "", "zth.csv:5"),
        (table("Time (s),Tj (°C)", plain, values=25 + Z), "", "no thermal impedance"),
        (table("t,Rise [K]", plain), "", "no thermal impedance"),
        (table("t,TjC", plain), "", "no thermal impedance"),
        (table("t,DeltaTj", plain), "", "no thermal impedance"),
        (table("Junction temperature\nt,reading", plain), "", "speaks of a temperature"),
        (table("", plain, values=25 + Z), "", "far from 0"),
        (table("tau,R", plain), "", "terms, or the points"),
        ("R (K/W),C (J/K)\n0.1,0.2\n0.2,0.5\n0.3,0.9", "", "table of R and C"),
        ("Ri,tau\n0.4,1\n0.6,2", "", "shares of R_th"),
        ("Ri (K/W),tau\n0.4,1\n0.7,2", "--set rth=2", "sum to 1.1"),
        ("Ri,tau\n0.4,1\n0.7,2\n0.1,", "", "zth.csv:4"),
        ("t,Zth\n", "", "fewer than 3"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_is_refused(text, options, message):
    assert message in cli(f"fit foster {write('zth.csv', text)} {options} -o zth.toml", 2).output
