"""Files read as for hbt_gummel's extraction, with every curve's points in a row."""

import os
from types import SimpleNamespace

import numpy as np

from modelgen.core.curve import Pinout
from modelgen.formats.measurements.dataset import read_dataset
from modelgen.models.hbt_gummel.extraction import EXTRACTION


def read_points(file, **options):
    pinout = Pinout(("c", "b", "e"), "c", "e", "b")
    data = read_dataset([os.fspath(file)], pinout, needs=EXTRACTION.needs, min_current=0, **options)

    def joined(of):
        parts = [
            of(curve)[np.argsort(data.polarity * (curve.voltage("b") - curve.voltage("e")))] for curve in data.curves
        ]
        return data.polarity * np.concatenate(parts)

    return SimpleNamespace(
        ambient=np.concatenate([curve.temperatures for curve in data.curves]),
        vbe=joined(lambda curve: curve.voltage("b") - curve.voltage("e")),
        vce=joined(lambda curve: curve.voltage("c") - curve.voltage("e")),
        currents={pin: joined(lambda curve, pin=pin: curve.current(pin)) for pin in "bc"},
        polarity=data.polarity,
        warnings=data.warnings,
    )
