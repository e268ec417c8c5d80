"""The time between samples, from a line such as "sample rate = 80 kHz" or "dt: 12.5 us"."""

import math
import re
from collections.abc import Iterable

from modelgen.core.errors import InputError
from modelgen.formats.measurements.columns import FREQUENCY, TIME, plain, read_unit, unit_size
from modelgen.formats.measurements.remarks import Remark

_RATE = r"sampl(?:e|es|ing)[ _-]?(?:rate|freq(?:uency)?|clock)|sampled at|abtastrate|f_?s(?:amp(?:le)?)?|s_?rate"
_INTERVAL = r"sampl(?:e|ing)[ _-]?(?:interval|period|time|spacing)|time[ _-]?(?:step|increment)|x_?delta|[dδ]t|t_?s"
_NUMBER = r"(?P<number>(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_LABELLED = re.compile(
    rf"(?<![a-z\d])(?:(?P<rate>{_RATE})|{_INTERVAL})(?:(?:[ _]in)?[ _(\[/]*(?P<before>(?!is\b|of\b)[a-z/]+)[)\]]?)?"
    rf"(?:[ :=;,\"]|is |of )+{_NUMBER}(?P<more> ?[;,.'] ?\d| \d| ?[x×*^] ?\d)?[ ;(\[]*(?P<after>[a-z/]*)"
)
_PER_SECOND = r"(?P<prefix>[kmg]?)(?:(?:s|sa|samples?)(?:/| per )s(?:ec(?:ond)?)?|sps)?"
_UNLABELLED = re.compile(rf"(?<![\w.,])(?<!\d )(?<!\d ; ){_NUMBER} ?(?P<after>[kmg]?(?:(?:s|sa|samples)/s|sps))\b")


def stated_interval(remarks: Iterable[Remark]) -> tuple[float, Remark] | None:
    """In seconds, with the line that states it."""
    found = []
    for remark in remarks:
        text = plain(remark.tidy)
        unlabelled = [] if re.search("symbol|baud|chip|bit|data rate", text) else _UNLABELLED.finditer(text)
        for match in [*_LABELLED.finditer(text)] or unlabelled:
            found.append((_interval(match.groupdict(""), remark), remark))
    for seconds, remark in found:
        if not math.isclose(seconds, found[0][0], rel_tol=1e-3):
            raise InputError(f"{remark} disagrees with {found[0][1]}", "keep the right one", remark.place)
    return found[0] if found else None


def _interval(parts: dict[str, str], remark: Remark) -> float:
    is_rate = bool(parts.get("rate", True))
    sizes = {_size(unit, is_rate) for unit in (parts.get("before"), parts["after"]) if unit} or {1.0}
    value = float(parts["number"].replace(",", ".")) * (sizes.pop() or 0)
    if sizes or parts.get("more") or re.fullmatch(r"[1-9]\d{0,2},\d{3}", parts["number"]) or not 1e-18 < value < 1e18:
        hint = "write it as in: sample rate = 80.5 kHz, with no thousands separator"
        raise InputError(f"cannot read the sample rate in {remark}", hint, remark.place)
    return 1 / value if is_rate else value


def _size(unit: str, is_rate: bool) -> float | None:
    if is_rate and (match := re.fullmatch(_PER_SECOND, unit)):
        unit = f"{match['prefix']}hz"
    known = read_unit(unit, FREQUENCY if is_rate else TIME)
    return unit_size(known) if known else None
