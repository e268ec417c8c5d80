"""The values of numbers and strings as Verilog-A spells them."""

import math
import re

from modelgen.core.errors import InputError, clipped
from modelgen.frontends.veriloga.syntax import NumberLiteral

_SCALES = {"T": 12, "G": 9, "M": 6, "K": 3, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_DECIMAL = re.compile(r"([0-9]*+\.?[0-9]*+)(?:([eE][-+]?[0-9]+)|([TGMKkmunpfa]))?")
_BASED = re.compile(r"([0-9]{0,3})'(s?)([bodh])([0-9a-f]{1,64})")
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_ESCAPES = {"n": "\n", "t": "\t", "\n": ""}
_INTEGER_BITS = 32


def number(text: str, place: str) -> NumberLiteral:
    if text == "inf":
        return NumberLiteral(math.inf, False, place)
    if "'" in text:
        return NumberLiteral(float(_based(text, place)), True, place)
    match = _DECIMAL.fullmatch(text.replace("_", ""))
    if not match:
        hint = f"write an exponent or one scale factor ({' '.join(_SCALES)}), and no unit"
        raise InputError(f"{clipped(text)} is not a number", hint, place)
    digits, exponent, scale = match.groups()
    value = float(digits + (f"e{_SCALES[scale]}" if scale else exponent or ""))
    if math.isinf(value):
        raise InputError(f"the number {clipped(text)} is too large", "keep it below 1.8e308", place)
    # Digits too many for an integer are a real number.
    return NumberLiteral(value, match[0].isdigit() and value < 2 ** (_INTEGER_BITS - 1), place)


def _based(text: str, place: str) -> int:
    match = _BASED.fullmatch(re.sub(r"[\s_]", "", text.lower()))
    bits = int(match[1] or _INTEGER_BITS) if match else 0
    if not match or not 0 < bits <= _INTEGER_BITS or int(max(match[4]), 16) >= _BASES[match[3]]:
        raise InputError(f"{clipped(text)} is not an integer of up to 32 bits", "write it in decimal", place)
    value = int(match[4], _BASES[match[3]]) % (1 << bits)
    is_signed = match[2] or bits == _INTEGER_BITS
    return value - (1 << bits) if is_signed and value >> (bits - 1) else value


def string(quoted: str) -> str:
    def unescaped(match: re.Match[str]) -> str:
        return chr(int(match[1], 8)) if match[1] else _ESCAPES.get(match[2], match[2])

    return re.sub(r"\\(?:([0-7]{1,3})|(.))", unescaped, quoted[1:-1], flags=re.DOTALL)
