"""Signs that a file is not what it was taken to be: refused where the card would be wrong, and otherwise told."""

import re
from collections.abc import Iterator

import numpy as np

from modelgen.core.curve import Needs, Reading
from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import TEMPERATURE, Vocabulary, plain
from modelgen.formats.measurements.curve_building import RawCurve
from modelgen.formats.measurements.deembedding import is_unbiased
from modelgen.formats.measurements.drive import PinRoles
from modelgen.formats.measurements.formats import MeasurementFile
from modelgen.formats.measurements.touchstone import is_touchstone

_MOST_BARE_AMPERES = 20.0
_LIKE_TEMPERATURE = re.compile(r"^(?!.*(room|lab))(.*(?<![a-z])temp|t_?j\b|t\w* ?[(\[]°?[ck][)\]])")
_LIKE_VOLTAGE = re.compile(r"[vu]_?([a-z]{1,2})(?![a-z])")


def refuse_misread(
    file: MeasurementFile,
    drafts: list[RawCurve],
    device: PinRoles,
    polarity: int,
    needs: Needs | None,
    has_temperature: bool,
) -> None:
    most_bare = needs.most_bare_amperes if needs else _MOST_BARE_AMPERES
    for block in (block for block in file.blocks if not block.forced):
        for name, values in block.values.items():
            most = np.nanmax(np.abs(values), initial=0)
            if name[0] == "i" and not block.units.get(name) and most > most_bare:
                hint = f"write one, as in {name} (mA) or {name} (A)"
                raise InputError(f"{name} has no unit and reaches {most:.3g} A", hint, block.place)
        for heading in block.unused:
            cause = f"the column {heading[:40]!r} is not used"
            if not has_temperature and _is_like_temperature(heading, block):
                hint = "if it is the device's, head it Temperature; else pass --temperature"
                raise InputError(f"{cause}, and no temperature is stated", hint, block.place)
            for pin in sorted(_pins_without_voltage(heading, block, device.names)):
                if any(Reading("voltage", pin) in draft.curve.forced for draft in drafts):
                    hint = "if it is a bias, head it as in Vce (V); else remove it, or pass --bias"
                    raise InputError(f"{cause}, and the voltage of {pin} is not stated", hint, block.place)
    mentioned = {word.upper() for each in file.remarks for word in re.findall(r"(?i)npn|pnp", each.text)}
    if mentioned == {"PNP"} and polarity > 0 and not device.polarity:
        hint = "if it holds magnitudes, head them veb and vec; if it is an NPN's, say NPN in a comment"
        raise InputError("it mentions a PNP, but has an NPN's signs", hint, file.path)


def doubts(file: MeasurementFile, drafts: list[RawCurve], device: PinRoles) -> Iterator[str]:
    for block in (block for block in file.blocks if not block.forced):
        for heading in block.unused:
            if _is_like_temperature(heading, block):
                yield f"{file.path}: the column {heading[:40]!r} is not used: if the device's, head it Temperature"
            if _pins_without_voltage(heading, block, device.names):
                yield f"{file.path}: the column {heading[:40]!r} is not used: if it is a bias, head it as in Vce (V)"
    for draft in (draft for draft in drafts if draft.substrate is not None):
        if np.any(np.abs(np.asarray(draft.substrate)) > 0.01):
            yield f"{file.path}: the substrate is biased, but the model has no such pin"
    if is_unbiased(file) and not is_touchstone(file.path):
        yield f"{file.path}: it has no bias, and is taken as the device: if it is a dummy, pass it as --open"


def _is_like_temperature(heading: str, block: MeasuredBlock) -> bool:
    return bool(_LIKE_TEMPERATURE.search(plain(heading))) and TEMPERATURE not in block.values


def _pins_without_voltage(heading: str, block: MeasuredBlock, names: Vocabulary) -> set[str]:
    """Those whose voltage an unused column looks like, and which have no other."""
    like = _LIKE_VOLTAGE.match(plain(heading))
    pins = set(names.pins.get(names.quantities.get(f"v{like[1]}", ""), ())) if like else set()
    return pins - {pin for name in (*block.values, *block.constants) if name[0] == "v" for pin in names.pins[name]}
