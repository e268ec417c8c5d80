"""Values as people type them outside SPICE files: 47GHz, 27C, 185um2, 20dBm, 2p."""

import math
import re
import unicodedata
from decimal import Decimal, DecimalException

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, clipped

PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "G": 9, "T": 12}
NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_VALUE = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_SPELLINGS = {"μ": "u", "Ω": "Ohm", "ohms": "Ohm", "Ohms": "Ohm", "ohm": "Ohm", "−": "-", "^": "", "°C": "degC"}
_LEAST_BARE_KELVIN = 200
_LENGTH_PREFIXES = PREFIXES | {"c": -2}


def parse_value(text: str, unit: str = "", difference: bool = False) -> float:
    """A number in `unit`. With `difference`, a temperature is a step, so that C and K are the same."""
    plain = unicodedata.normalize("NFKC", text).strip()
    for spelling, standard in _SPELLINGS.items():
        plain = plain.replace(spelling, standard)
    match = _VALUE.fullmatch(plain) if len(plain) <= 100 else None
    if not match:
        raise InputError(f"{clipped(text)!r} is not a number", _how_to_write(unit))
    try:
        value = _convert(Decimal(match[1]), match[2], unit.replace("^", ""), difference)
    except (DecimalException, OverflowError):
        value = math.inf
    if value is None:
        raise InputError(f"cannot read {match[2]!r} in {text!r}", _how_to_write(unit))
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large a number")
    return value


def parse_temperature(text: str) -> float:
    """In K. A small number with no unit is far more often meant in Celsius, so it is refused."""
    kelvin, written = parse_value(text, "K"), text.strip()
    if kelvin < _LEAST_BARE_KELVIN and not written[-1].isalpha() and "℃" not in written:
        raise InputError(f"the temperature {written} is ambiguous", f"give its unit: {written}C or {written}K")
    return kelvin


def _convert(number: Decimal, suffix: str, unit: str, difference: bool) -> float | None:
    if not suffix:
        return float(number)
    offset = Decimal(0 if difference else str(ZERO_CELSIUS))
    if unit in ("K", "degC") and suffix in ("K", "C", "degC"):
        kelvin = number if suffix == "K" else number + offset
        return float(kelvin if unit == "K" else kelvin - offset)
    if unit == "W" and suffix in ("dBm", "dBW"):
        return float(10 ** (float(number) / 10 - (3 if suffix == "dBm" else 0)))
    as_prefix, as_unit = PREFIXES.get(suffix), _unit_exponent(suffix, unit)
    if as_prefix is not None and as_unit is not None:
        raise InputError(
            f"{number}{suffix} is ambiguous: {suffix} is both a prefix and the unit",
            f"write {number}{suffix}{unit} for the prefix, or plain {number} for the unit",
        )
    exponent = as_unit if as_prefix is None else as_prefix
    return None if exponent is None else float(number.scaleb(exponent))


def _unit_exponent(written: str, unit: str) -> int | None:
    """The power of ten from `written` to `unit`, if they differ only in their prefixes."""
    written = re.sub(r"^1?/(\w?m)(\d)$", r"\1-\2", written)
    if unit == "K/W":
        written = re.sub(r"^(deg)?C/", "K/", written)
    written_parts, parts = (re.sub(r"[()* ]", "", text).split("/") for text in (written, unit))
    if not unit or len(written_parts) != len(parts):
        return None
    exponent = 0
    for index, (ours, theirs) in enumerate(zip(parts, written_parts, strict=True)):
        length = re.match(r"m(-?\d)?(?![a-z])", ours)
        prefixes = (_LENGTH_PREFIXES if length else PREFIXES) | {"": 0}
        if not theirs.endswith(ours) or theirs.removesuffix(ours) not in prefixes:
            return None
        order = int(length[1] or 1) if length else 1
        exponent += prefixes[theirs.removesuffix(ours)] * order * (-1 if index else 1)
    return exponent


def _how_to_write(unit: str) -> str:
    prefixes = " ".join(PREFIXES)
    return f"write a number, then at most an SI prefix ({prefixes})" + (f" and the unit {unit}" if unit else "")


def engineering(value: float, unit: str = "", digits: int = 4) -> str:
    """A value for people to read, such as 47 GHz."""
    if math.isnan(value):
        return "not defined"
    if not value or not math.isfinite(value) or not unit.isalpha() or unit in ("K", "degC", "deg", "dB", "dBm"):
        return f"{value:.{digits}g} {unit}".strip()
    exponent = min(max(3 * math.floor(math.log10(abs(float(f"{value:.{digits}g}"))) / 3), -18), 12)
    prefix = next((letter for letter, power in PREFIXES.items() if power == exponent), "")
    return f"{value / 10.0**exponent:.{digits}g} {prefix}{unit}"
