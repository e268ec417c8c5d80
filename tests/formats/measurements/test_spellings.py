"""Each way to write a table holds for a sweep, a Z_th curve and an I/Q signal alike."""

from dataclasses import dataclass

import numpy as np
import pytest

from modelgen.core.curve import Pinout
from modelgen.formats.measurements.dataset import read_dataset
from modelgen.formats.measurements.impedance_file import read_impedance
from modelgen.formats.measurements.iq_file import read_iq
from tests.support import write

X, Y = np.array([500, 750, 1000, 1250]), np.array([0.5, 0.625, 0.75, 0.875])  # X is in thousandths


def sweep(file):
    curves = read_dataset([file], Pinout(("a", "c"), "a", "c"), min_current=0).curves
    return np.concatenate([(curve.voltage("a"), curve.current("a")) for curve in curves], axis=1)


def impedance(file):
    curve = read_impedance(file)
    return curve.seconds, curve.values


def signal(file):
    times, samples = read_iq(file, 100)
    return times, samples.real


@dataclass
class Kind:
    read: object
    names: list
    units: list
    word: str


KINDS = {
    "sweep": Kind(sweep, ["voltage", "current"], ["mV", "A"], "millivolts"),
    "impedance": Kind(impedance, ["time", "Zth"], ["ms", "K/W"], "milliseconds"),
    "signal": Kind(signal, ["time", "i", "q"], ["ms", "V", "V"], "milliseconds"),
}


def table(kind, *heads, cell="{x}", separator=",", mark=".", between="", end=""):
    """Each of `heads` is the form of a row above the numbers, and `cell` that of the first number."""
    pairs = list(zip(kind.names, kind.units, strict=True))
    lines = [
        head if "{" not in head else separator.join(head.format(name=n, unit=u) for n, u in pairs)
        for head in heads or ["{name} ({unit})"]
    ]
    rows = [
        separator.join([cell.format(x=x, unit=kind.units[0]), *[str(y).replace(".", mark)] * (len(pairs) - 1)])
        for x, y in zip(X.tolist(), Y.tolist(), strict=True)
    ]
    return "\n".join([*lines, *rows[:2], between, *rows[2:], end])


def padded(kind, first):
    return ",".join([first, *["1"] * len(kind.names)][: len(kind.names)])


SPELLINGS = {
    **{
        head: lambda kind, head=head: table(kind, head)
        for head in ("{name} [{unit}]", "{name} in {unit}", "{name}_{unit}", "{name} / {unit}", '"{name}\n({unit})"')
    },
    **{
        f"separator {separator!r}": lambda kind, separator=separator: table(kind, separator=separator)
        for separator in ("\t", ";", "|", " ", ", ")
    },
    **{
        f"decimal commas and {separator!r}": lambda kind, s=separator: table(kind, separator=s, mark=",")
        for separator in ("\t", ";", " ", ", ")
    },
    **{f"{mark} before the headings": lambda kind, m=mark: f"{m} {table(kind, separator=' ')}" for mark in "#%!*"},
    "a glued unit": lambda kind: table(kind).replace(f" ({kind.units[0]})", kind.units[0]),
    "a unit in words": lambda kind: table(kind).replace(kind.units[0], kind.word),
    "capitals": lambda kind: table(kind).replace(kind.names[0], kind.names[0].upper()),
    "units below": lambda kind: table(kind, "{name}", "{unit}"),
    "units above": lambda kind: table(kind, "{unit}", "{name}"),
    "a line of units": lambda kind: "Units: " + table(kind, "{unit}", "{name}"),
    "commented units": lambda kind: "# " + table(kind, "{name}", "[{unit}]").replace("\n", "\n# ", 1),
    "a unit in the title": lambda kind: table(kind, f"{kind.names[0]} in {kind.units[0]}", "{name}"),
    "a unit in the footer": lambda kind: table(kind, "{name}", end=f"# {kind.names[0]} in {kind.word}"),
    "units in cells": lambda kind: table(kind, "{name}", cell="{x} {unit}"),
    "units in cells, and blanks": lambda kind: table(kind, "{name}", cell="{x} {unit}", separator="  "),
    "prefixes in cells": lambda kind: table(kind, "{name}", cell="{x}m"),
    "thousands with commas": lambda kind: table(kind, cell='"{x:,}"'),
    "thousands with blanks": lambda kind: table(kind, cell="{x:_}", separator=";").replace("_", "\u202f"),
    "thousands with apostrophes": lambda kind: table(kind, cell="{x:_}").replace("_", "'"),
    "a rule": lambda kind: table(kind, "{name} ({unit})", "-----,-----"),
    "a comment among the rows": lambda kind: table(kind, between="// paused"),
    "repeated headings": lambda kind: table(kind, between=table(kind).split("\n")[0]),
    "a row of sums": lambda kind: table(kind, end=padded(kind, "Total")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_table_may_be_written_so(kind, spelling):
    x, y = KINDS[kind].read(write("table.csv", SPELLINGS[spelling](KINDS[kind])))
    assert (x, y) == (pytest.approx(X / 1000), pytest.approx(Y))
