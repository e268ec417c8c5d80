"""Results as JSON, CSV and Touchstone."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from modelgen.backends.render import SIGNATURE
from modelgen.studies.sweeps import REFERENCE_IMPEDANCE, Curves
from modelgen.text.files import PathLike, refuse_overwrite, write_file
from modelgen.version import __version__

GENERATOR = f"{SIGNATURE} {__version__}"


def protect(path: PathLike | None, inputs: Iterable[PathLike], force: bool) -> None:
    """Refuse early, before a long run, to replace anything but an earlier report."""

    def is_report(head: bytes) -> bool:
        return (
            SIGNATURE.encode() in head and b'"cards"' not in head[:200] and not head.startswith((b"# ", b"* ", b"// "))
        )

    if path is not None:
        refuse_overwrite(path, is_report, inputs, force)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    return (float(value) if math.isfinite(value) else None) if isinstance(value, float) else value


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(_plain({"generator": GENERATOR, **content}), indent=1) + "\n"


def write_csv(
    path: PathLike, columns: Mapping[str, Sequence[Any] | np.ndarray], inputs: Iterable[PathLike], force: bool
) -> None:
    """Numbers only, a complex column as two. A CSV has no room for a signature, so the same heading marks our own."""
    flat: dict[str, list[Any]] = {}
    for name, values in columns.items():
        parts = {"_real": np.real, "_imag": np.imag} if any(isinstance(v, complex) for v in values) else {"": np.real}
        flat |= {
            name + suffix: ["" if v is None else f"{part(v):.12g}" for v in values] for suffix, part in parts.items()
        }
    heading = ",".join(flat) + "\n"
    refuse_overwrite(path, lambda head: heading.encode().startswith(head[: len(heading)]), inputs, force)
    write_file(path, heading + "".join(",".join(row) + "\n" for row in zip(*flat.values(), strict=True)))


def touchstone_text(curves: Curves) -> str:
    import skrf

    ports = math.isqrt(len(curves.plotted))
    s = np.array([[curves.columns[f"s{i + 1}{j + 1}"] for j in range(ports)] for i in range(ports)]).transpose(2, 0, 1)
    frequency = skrf.Frequency.from_f(curves.columns["frequency"], unit="Hz")
    network = skrf.Network(frequency=frequency, s=s, z0=REFERENCE_IMPEDANCE, name="device", comments=f" {GENERATOR}")
    return str(network.write_touchstone(return_string=True, skrf_comment=False, form="ri"))
