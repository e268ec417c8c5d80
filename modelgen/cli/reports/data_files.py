"""Results as JSON, CSV and Touchstone."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from modelgen.core.card import Card
from modelgen.core.files import PathLike, refuse_overwrite, write_file
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__
from modelgen.simulation.circuits.wiring import terminals_of
from modelgen.studies.curves.biasing import Drive
from modelgen.studies.curves.sweeps import REFERENCE_IMPEDANCE, Curves

GENERATOR = f"{SIGNATURE} {__version__}"
_ROWS_AT_ONCE = 10_000
_NOT_A_NUMBER = re.compile(r"nan(?<![^,\n]nan)(?=[,\n])")
Progress = Callable[[int, int], None]  # hears the rows done, and their total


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
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    return (float(value) if math.isfinite(value) else None) if isinstance(value, float) else value


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(_plain({"generator": GENERATOR, **content}), indent=1) + "\n"


def _runs(count: int, progress: Progress | None) -> Iterator[slice]:
    for first in range(0, count, _ROWS_AT_ONCE):
        yield slice(first, first + _ROWS_AT_ONCE)
        if progress:
            progress(min(first + _ROWS_AT_ONCE, count), count)


def _cell(text: str) -> str:
    """Quoted, and never a formula to a spreadsheet."""
    return '"{}{}"'.format("" if text[:1].isalnum() else "'", text.replace('"', '""'))


def write_csv(
    path: PathLike,
    columns: Mapping[str, Sequence[Any] | np.ndarray],
    inputs: Iterable[PathLike],
    force: bool,
    progress: Progress | None = None,
) -> None:
    """A complex column is written as two, and None or NaN as an empty cell.

    A CSV has no room for a signature, so the same heading marks our own.
    """
    flat: dict[str, np.ndarray] = {}
    for name, given in columns.items():
        values = np.asarray(given)
        if values.dtype == object:
            missing = complex(math.nan, math.nan) if any(isinstance(v, complex) for v in given) else math.nan
            values = np.array([missing if v is None else v for v in given])
        is_complex = np.iscomplexobj(values)
        flat |= {f"{name}_real": values.real, f"{name}_imag": values.imag} if is_complex else {name: values}
    texts = {
        name: np.array(list(map(_cell, values)), object) for name, values in flat.items() if values.dtype.kind == "U"
    }
    flat |= texts
    heading, row = ",".join(flat) + "\n", ",".join("%s" if name in texts else "%.12g" for name in flat) + "\n"

    def pieces() -> Iterator[str]:
        yield heading
        for part in _runs(max(map(len, flat.values()), default=0), progress):
            block = np.column_stack([values[part] for values in flat.values()])
            yield _NOT_A_NUMBER.sub("", row * len(block) % tuple(block.ravel().tolist()))

    refuse_overwrite(path, lambda head: heading.encode().startswith(head[: len(heading)]), inputs, force)
    write_file(path, pieces())


def bias_comments(card: Card, bias: Mapping[str, Sequence[str]], ambient: float) -> list[str]:
    """The sources and the temperature of a sweep at one bias, as `fit` reads them."""
    drives = dict.fromkeys(terminals_of(card).ports, Drive(0)) | {pin: Drive.read(bias[pin][0]) for pin in bias}
    sources = [
        f"I({pin}) = {drive.value:.12g} A" if drive.is_current else f"V({pin}) = {drive.value:.12g} V"
        for pin, drive in drives.items()
    ]
    return [*sources, f"T = {ambient:.12g} K"]


def touchstone_pieces(curves: Curves, progress: Progress | None = None, comments: Sequence[str] = ()) -> Iterator[str]:
    import skrf

    yield "".join(f"! {comment}\n" for comment in (GENERATOR, *comments))
    ports = range(1, math.isqrt(len(curves.plotted)) + 1)
    for part in _runs(len(curves.curve), progress):
        s = np.array([[curves.columns[f"s{i}{j}"][part] for j in ports] for i in ports]).transpose(2, 0, 1)
        frequency = skrf.Frequency.from_f(curves.columns["frequency"][part], unit="Hz")
        network = skrf.Network(frequency=frequency, s=s, z0=REFERENCE_IMPEDANCE, name="device")
        lines = network.write_touchstone(return_string=True, skrf_comment=False, form="ri").splitlines(keepends=True)
        yield "".join(line for line in lines if not (part.start and line.startswith(("!", "#"))))
