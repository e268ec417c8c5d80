"""A Touchstone file as S-parameters against one resistance, with the bias and temperature in its comments."""

import re
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.units import NUMBER
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import FREQUENCY, Vocabulary
from modelgen.formats.measurements.network_parameters import scattering_of, states_of_immittances, states_of_waves
from modelgen.formats.measurements.remarks import Remark, biases_in, temperatures_in
from modelgen.formats.measurements.touchstone_syntax import SUFFIX, USUAL_REFERENCE, TouchstoneData, parse_touchstone

_PORT_IMPEDANCE = re.compile(r"\s*port\s+impedances?[\s:=!]*(.*)", re.IGNORECASE)
_RENORMALISED = re.compile(r"(?<!not )(?<!not been )\brenormali[sz]ed", re.IGNORECASE)
_WAVES = re.compile(r"\b(power|pseudo|traveling)[ -](?:waves? )?(?:definition|convention)")


def is_touchstone(path: str) -> bool:
    return bool(SUFFIX.fullmatch(Path(path).suffix))


def read_touchstone(path: str, lines: list[str], names: Vocabulary) -> tuple[MeasuredBlock, list[Remark]]:
    """The file's one block, and its comments."""
    parts = [line.partition("!") for line in lines]
    comments = [Remark(text, f"{path}:{n}") for n, (_, _, text) in enumerate(parts, 1) if text.strip()]
    with np.errstate(all="ignore"):
        data = parse_touchstone(path, [text for text, _, _ in parts])
        s, z0 = _scattering(path, data, comments)
    values = {FREQUENCY: data.frequencies}
    for row, column in np.ndindex(s.shape[1:]):
        entry = f"s{row + 1}{column + 1}"
        values |= {f"{entry} re": s[:, row, column].real, f"{entry} im": s[:, row, column].imag}
    biases = {name: value for name, value in biases_in(names, *comments).items() if name != FREQUENCY}
    stated = [each for comment in comments for each in temperatures_in(comment)]
    unused = ["noise parameters"] if data.has_noise else []
    return MeasuredBlock(path, list(values), values, {FREQUENCY: "Hz"}, biases, {}, stated, unused, z0=z0), comments


def _scattering(path: str, data: TouchstoneData, comments: list[Remark]) -> tuple[np.ndarray, float]:
    """The S matrices and their reference: the file's own if it has one for all, and otherwise 50 ohms."""
    references = _port_impedances(data, comments)
    shared = float(references[0, 0].real) if (references == references[0, 0].real).all() else None
    if data.kind == "s":
        if shared:
            return data.matrices, shared
        waves = next((match[1] for each in comments if (match := _WAVES.search(each.text.lower()))), "traveling")
        states = states_of_waves(data.matrices, references, waves)
    elif not data.is_normalised:
        states = states_of_immittances(data.kind, data.matrices, 1)
    elif shared == data.references[0]:
        states = states_of_immittances(data.kind, data.matrices, data.references[0])
    else:
        cause = f"these {data.kind.upper()}-parameters are normalised, and the file gives several references"
        raise InputError(cause, "save S-parameters, or Touchstone 2", path)
    return scattering_of(states, USUAL_REFERENCE), USUAL_REFERENCE


def _port_impedances(data: TouchstoneData, comments: list[Remark]) -> np.ndarray:
    """By frequency and port. A field solver writes them in a comment after each frequency, in place of R."""
    count, ports = data.matrices.shape[:2]
    found, is_open = list[tuple[str, list[float]]](), False
    for comment in comments:
        labelled = _PORT_IMPEDANCE.fullmatch(comment.text)
        words = (labelled[1] if labelled else comment.text).replace(",", ".").split()
        is_open = bool(labelled or is_open) and all(re.fullmatch(NUMBER, word) for word in words)
        if is_open and labelled:
            found.append((comment.place, []))
        if is_open:
            found[-1][1].extend(map(float, words))
    found = [each for each in found if each[1]]
    if not found or any(_RENORMALISED.search(each.text) for each in comments):
        return np.tile(np.array(data.references, dtype=complex), (count, 1))
    hint = "export the file again, renormalised to 50 ohms"
    if len(found) not in (1, count):
        raise InputError(f"there are port impedances for {len(found)} of {count} frequencies", hint, found[-1][0])
    rows = []
    for place, numbers in found:
        z = np.array(numbers * ports if len(numbers) == 1 else numbers)
        z = z.view(complex) if len(numbers) % 2 == 0 else z.astype(complex)
        if ports == 2 and len(z) == 4 and not z[1:3].any():  # a matrix, of ports that do not couple
            z = z[[0, 3]]
        if len(z) != ports or not (np.isfinite(z) & (z.real > 0)).all():
            raise InputError("this is not one impedance for each port, with a real part above 0", hint, place)
        rows.append(z)
    return np.broadcast_to(rows, (count, ports))
