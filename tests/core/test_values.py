import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modelgen import InputError
from modelgen.core.arithmetic import Dialect, parse_arithmetic
from modelgen.core.files import read_text, write_file
from modelgen.core.units import parse_value


@pytest.mark.parametrize(
    "text, unit, value",
    [
        ("47GHz", "Hz", 47e9),
        ("900MHz", "Hz", 9e8),
        ("300K", "K", 300),
        ("27C", "K", 300.15),
        ("300 K", "degC", 26.85),
        ("1.5K/W", "K/W", 1.5),
        ("2K/mW", "K/W", 2e3),
        ("185um2", "m^2", 185e-12),
        ("185 µm²", "m^2", 185e-12),
        ("20dBm", "W", 0.1),
        ("2p", "F", 2e-12),
        ("1e17cm-3", "m^-3", 1e23),
        ("1kΩ", "Ohm", 1e3),
        ("9400cm2/Vs", "m^2/(V*s)", 0.94),
    ],
)
def test_values_with_units(text, unit, value):
    assert parse_value(text, unit) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "text, unit", [("5m", "m"), ("1meg", "Ohm"), ("3V", "A"), ("1,5", ""), ("nan", ""), ("1e999", ""), ("2K", "Ohm")]
)
def test_leftover_or_ambiguous_letters_are_refused(text, unit):
    with pytest.raises(InputError):
        parse_value(text, unit)


def arithmetic(text):
    def name(word):
        raise InputError(f"no {word}")

    return parse_arithmetic(text, Dialect(parse_value, name)).data


@pytest.mark.parametrize(
    "text, value", [("-2**2", -4), ("2^3^2", 512), ("8/2/2", 2), ("1-2-3", -4), ("1>2 ? 3 : max(4,5)", 5), ("2*-3", -6)]
)
def test_arithmetic(text, value):
    assert arithmetic(text) == value


@pytest.mark.parametrize("text", ["__import__('os')", "(" * 500 + "1" + ")" * 500, "1 2", "a.b", "1+"])
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        arithmetic(text)


@given(
    st.recursive(
        st.integers(1, 9).map(str),
        lambda s: st.tuples(s, st.sampled_from("+-*"), s).map(lambda t: f"({''.join(t)})"),
        max_leaves=12,
    )
)
def test_arithmetic_agrees_with_python(text):
    assert arithmetic(text) == eval(text)


@given(st.text("0123456789.+-*/^()e,?:<= kmuF'{}", max_size=30))
def test_no_text_escapes_as_a_traceback(text):
    for read in (arithmetic, parse_value):
        with contextlib.suppress(InputError):
            assert isinstance(read(text), float)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(encoding):
    Path("file").write_bytes("27 °C\r\n5 µA\r\n".encode(encoding))
    assert read_text("file") == "27 °C\n5 µA\n"


def test_a_file_over_the_limit_is_refused():
    Path("file").touch()
    os.truncate("file", 101_000_000)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_text("file")


def test_a_failed_write_loses_nothing(monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left")

    write_file("file", "old")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(InputError, match="No space"):
        write_file("file", "new")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"file": "old"}
