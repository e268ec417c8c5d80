"""Touchstone files, through scikit-rf."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError, clipped
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import FREQUENCY, Vocabulary
from modelgen.formats.measurements.remarks import Remark, biases_in, temperatures_in


def is_touchstone(path: str) -> bool:
    return bool(re.fullmatch(r"\.(s\d+p|ts)", Path(path).suffix.lower()))


def read_touchstone(path: str, lines: list[str], names: Vocabulary) -> tuple[MeasuredBlock, list[Remark]]:
    """The file's one block, and its comments."""
    # Not skrf.Network, which first tries to unpickle a file.
    from skrf.io.touchstone import Touchstone

    parts = [line.partition("!") for line in lines]
    comments = [Remark(text, f"{path}:{n}") for n, (_, _, text) in enumerate(parts, 1) if text.strip()]
    data = [" ".join(text.split()) for text, _, _ in parts if text.strip()]
    counts = re.findall(r"(?im)^\.s(\d+)p$|^\[number of ports\] *(\d+)", "\n".join([Path(path).suffix, *data[:50]]))
    if any("".join(count) not in ("1", "2") for count in counts):
        raise InputError("only one-ports and two-ports are read", "save the device's ports as .s1p or .s2p", path)
    if not any(line.startswith("#") for line in data):
        raise InputError("this Touchstone file has no option line", "add one, such as # GHz S MA R 50", path)
    stream = io.StringIO("\n".join(data) + "\n")
    stream.name = f"data{Path(path).suffix.lower()}"
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            touchstone = Touchstone(stream)
            frequencies, s = touchstone.get_sparameter_arrays()
            z0 = np.unique(touchstone.z0)
    except Exception as error:  # scikit-rf raises many kinds on a damaged file
        cause = f"cannot read this as a Touchstone file: {clipped(str(error), 100)}"
        raise InputError(cause, "is it cut short, or saved with another number of ports?", path) from None
    if not len(frequencies):
        raise InputError("found no measurements in this Touchstone file", "is it cut short?", path)
    if len(z0) != 1 or z0[0].imag or not 0 < z0[0].real < np.inf:
        raise InputError("the ports do not share one real reference impedance", "renormalise them to 50 ohms", path)
    noise = touchstone.noise
    if noise is not None and np.shape(noise)[-1] != 5:
        raise InputError("the frequencies do not rise all the way", "keep one sweep in each Touchstone file", path)
    values = {FREQUENCY: np.asarray(frequencies, dtype=float)}
    for row, column in np.ndindex(s.shape[1:]):
        entry = f"s{row + 1}{column + 1}"
        values |= {f"{entry} re": s[:, row, column].real, f"{entry} im": s[:, row, column].imag}
    biases = {name: value for name, value in biases_in(names, *comments).items() if name != FREQUENCY}
    stated = [each for comment in comments for each in temperatures_in(comment)]
    unused = [] if noise is None else ["noise parameters"]
    block = MeasuredBlock(
        path, list(values), values, {FREQUENCY: "Hz"}, biases, {}, stated, unused, z0=float(z0[0].real)
    )
    return block, comments
