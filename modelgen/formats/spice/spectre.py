"""Spectre's statements in SPICE's words, so that one reader serves both. Line breaks stay where they are."""

import re
from pathlib import Path

LANGUAGE = re.compile(r"(?i)simulator\s.*?\blang\s*=\s*(spectre|spice)\b")
BIPOLAR_MODEL = re.compile(r"(?m)^[ \t]*model[ \t]+\S+[ \t]+bjt\b")
# Letter case counts: M is mega, where SPICE reads milli.
_SCALES = {"P": 15, "T": 12, "G": 9, "M": 6, "K": 3, "k": 3, "_": 0, "%": -2, "c": -2, "m": -3}
_SCALES |= {"u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_NUMBER = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?([A-Za-z_%]*)(?![\w.])")
_KEYWORDS = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"parameters\b", ".param"),
        (r"(?:inline\s+)?subckt\s+([^\s(]+)", r".subckt \1 "),
        (r"ends\b", ".ends"),
        (r"section\b", ".lib"),
        (r"endsection\b", ".endl"),
        (r"(?:end)?library\b", ".library"),
        (r"include\s+(\"[^\"]*\"|\S+)\s+section\s*=\s*", r".lib \1 "),
        (r"include\b", ".include"),
        (r"\S+\s+options\b", ".options"),
        (r"model\b", ".model"),
    )
]
_TYPE = re.compile(r"\btype[ \t]*=[ \t]*\"?(npn|pnp)\b\"?")
_STRUCTURE = re.compile(r"\bstruct[ \t]*=[ \t]*\"?(vertical|lateral)\b\"?")
# These only make Spectre warn. LTspice's bvbe, by contrast, is a breakdown.
_ALARMS = re.compile(r"\b(?:bv(?:be|bc|ce|sub)|v(?:be|bc|sub)fwd|imax1?|alarm)[ \t]*=[ \t]*\S+")


def starts_as_spectre(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".scs" or ("bjt" in text and bool(BIPOLAR_MODEL.search(text)))


def as_spice(text: str) -> list[str]:
    """One statement, with an `.if` or `.endif` for each block that it opens or closes."""
    opened = text.count("{") - text.count("}")
    if opened and not text.startswith(("model", "parameters")):
        return [".if" if opened > 0 else ".endif"] * abs(opened)
    if text.startswith("."):
        return [text]
    for pattern, spelling in _KEYWORDS:
        if match := pattern.match(text):
            text = match.expand(spelling) + text[match.end() :]
            break
    if text.startswith((".lib", ".include")):
        return [text]
    if model := re.match(r"(\.model\s+\S+\s+)bjt\b", text):
        body = _ALARMS.sub("", text[model.end() :])
        kind = found[1] if (found := _TYPE.search(body)) else "npn"
        body = _STRUCTURE.sub(lambda found: "subs=1" if found[1] == "vertical" else "subs=-1", _TYPE.sub("", body, 1))
        text = model[1] + kind + body
    head, equals, values = text.partition("=")
    return [head + equals + _NUMBER.sub(_plain_number, values)]


def _plain_number(match: re.Match[str]) -> str:
    digits, exponent, letters = match.groups("")
    scale = 0 if exponent else _SCALES.get(letters[:1], 0)
    if letters.lower() == "e" or letters.lower().startswith("meg"):
        return match[0]
    return f"{digits}e{scale}" if scale else digits + exponent
