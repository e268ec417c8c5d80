"""Takes the pads out of S-parameters, by an open and a short dummy, and tells such dummies from the device."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError
from modelgen.core.units import engineering
from modelgen.formats.measurements.bias_rows import BiasRows, Log, points_of
from modelgen.formats.measurements.columns import Vocabulary
from modelgen.formats.measurements.formats import MeasurementFile, read_file
from modelgen.formats.measurements.scattering import has_s, is_deembedded, read_networks

_DUMMY = re.compile(r"dummy|(?<![a-z])(?:open|short|thru|through|pads?)(?![a-z])", re.IGNORECASE)


def is_unbiased(file: MeasurementFile) -> bool:
    """Whether it holds S-parameters alone, with every source at zero or not stated."""
    biases = [
        value
        for block in file.blocks
        for name, value in (block.constants | block.values).items()
        if name[0] == "v" or (name[0] == "i" and (name in block.forced or name in block.constants))
    ]
    return all(map(has_s, file.blocks)) and not any(np.any(np.abs(each) > 1e-12) for each in biases)


def is_dummy(file: MeasurementFile) -> bool:
    """By its name, since an open looks much like a device that is off; or because it is a short."""
    if not is_unbiased(file):
        return all(map(has_s, file.blocks)) and "dummy" in Path(file.path).name.lower()
    return bool(_DUMMY.search(Path(file.path).stem)) or _reflection(_network(file)) < -0.5


def _network(file: MeasurementFile) -> BiasRows:
    blocks = [points_of(block, np.zeros(len(block))) for block in file.blocks if has_s(block)]
    if not blocks:
        raise InputError("this dummy holds no S-parameters", "give an .mdm or Touchstone file of the pads", file.path)
    return read_networks(blocks, Log())[0]


def _reflection(network: BiasRows) -> float:
    """At the lowest frequency: near 1 for an open, and near -1 for a short."""
    assert network.s is not None
    return float(np.diagonal(network.s[0, 0]).real.mean())


@dataclass(frozen=True)
class Dummy:
    path: str
    network: BiasRows

    def at(self, device: BiasRows, log: Log) -> np.ndarray:
        """Its S matrices at the device's frequencies."""
        assert self.network.s is not None and device.s is not None
        own, wanted, s = self.network.frequencies, device.frequencies, self.network.s[0]
        if s.shape[1:] != device.s.shape[2:]:
            cause = f"this is a {device.s.shape[2]}-port, and the dummy {self.path} a {s.shape[1]}-port"
            raise InputError(cause, "give dummies that were measured like the device", device.block.place)
        if wanted[0] < own[0] * (1 - 1e-6) or wanted[-1] > own[-1] * (1 + 1e-6):
            spans = [" to ".join(engineering(f, "Hz") for f in each[[0, -1]]) for each in (own, wanted)]
            cause = f"the dummy {self.path} covers {spans[0]}, and the device {spans[1]}"
            raise InputError(cause, "measure the dummies at the device's frequencies", device.block.place)
        if len(own) != len(wanted) or not np.allclose(own, wanted, rtol=1e-6):
            log.said.append("the dummies are interpolated in frequency")
        return np.apply_along_axis(lambda entry: np.interp(wanted, own, entry), 0, s)


def read_dummy(path: str, role: str, names: Vocabulary) -> Dummy:
    """`role` is "open" or "short"."""
    network = _network(read_file(path, names))
    if len(network) > 1:
        raise InputError(f"this has {len(network)} biases, so it is no {role} dummy", f"check --{role}", path)
    if not np.isfinite(np.asarray(network.s)).all():
        raise InputError(f"the {role} dummy has empty or overflowed readings", "remove their rows", path)
    if (_reflection(network) > 0) != (role == "open"):
        cause = f"this is no {role}: it reflects {_reflection(network):.2f} at its lowest frequency"
        raise InputError(cause, "are --open and --short the wrong way round?", path)
    return Dummy(path, network)


def deembedded(device: BiasRows, dummies: list[Dummy], log: Log) -> BiasRows:
    """`dummies` are none, the open, or the open and the short."""
    if is_deembedded(device.block):
        log.said.append("the file's de-embedded columns are used" + (", and not the dummies" if dummies else ""))
        return device
    if not dummies:
        log.said.append("not de-embedded")
        return device
    import skrf
    from skrf.calibration.deembedding import Open, OpenShort

    assert device.s is not None
    shape, is_known = device.s.shape, np.isfinite(device.s).all(axis=(2, 3))
    # Each frequency is de-embedded by itself, so all the biases can go as one long sweep.
    axis = skrf.Frequency.from_f(np.arange(1.0, is_known.sum() + 1), unit="Hz")

    def network(s: np.ndarray, z0: float) -> skrf.Network:
        return skrf.Network(frequency=axis, s=np.broadcast_to(s, shape)[is_known], z0=z0)

    s = device.s.copy()
    pads = [(dummy.at(device, log), dummy.network.block.z0) for dummy in dummies]
    if is_known.any():
        try:
            with warnings.catch_warnings(action="ignore"):
                networks = [network(*each) for each in pads]
                method = OpenShort(*networks) if len(networks) == 2 else Open(networks[0])
                s[is_known] = method.deembed(network(device.s, device.block.z0)).s
        except np.linalg.LinAlgError:
            cause = "nothing is left of these S-parameters without the dummies"
            raise InputError(cause, "is this file a dummy itself?", device.block.place) from None
    log.said.append(f"{'open-short' if len(dummies) == 2 else 'open'} de-embedding is applied")
    return replace(device, s=s)
