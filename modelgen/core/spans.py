"""A range of values as users give it: "LOW:HIGH", or a pair."""

import math

from modelgen.core.arguments import Bound
from modelgen.core.errors import InputError, clipped
from modelgen.core.units import parse_value

End = Bound | str | None
GivenSpan = str | tuple[End, End]


def parse_span(given: GivenSpan, unit: str = "") -> tuple[float, float]:
    """The two ends in `unit`. One that is empty or None is open, and comes back infinite."""
    ends = [end.strip() or None for end in given.split(":")] if isinstance(given, str) else list(given)
    if len(ends) != 2 or ends == [None, None]:
        raise InputError(f"{clipped(str(given))!r} is not a range", "write it as LOW:HIGH")
    low, high = (
        parse_value(end, unit) if isinstance(end, str) else default if end is None else float(end)
        for end, default in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"the range from {low:g} to {high:g} is empty", "write the lower end first")
    return low, high
