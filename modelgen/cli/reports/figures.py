"""Matplotlib figures, with no window and no global state."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelgen.cli.reports.data_files import GENERATOR
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike, write_file

_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": GENERATOR},
    "svg": {"Creator": GENERATOR, "Date": None},
}


def new_figure(columns: int, rows: int = 1, height: float = 3.6, tidy: bool = True) -> tuple[Figure, list[Axes]]:
    """Without `tidy` the margins are fixed, which draws twice as fast."""
    figure = Figure((4.8 * columns, height * rows), layout="constrained" if tidy else None)
    if not tidy:
        figure.subplots_adjust(0.09, 0.17, 0.98, 0.9, wspace=0.26)
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def figure_bytes(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "modelgen"}):
        figure.savefig(buffer, format=kind, dpi=100, metadata=_METADATA[kind])
    return buffer.getvalue()


def image_kind(path: PathLike) -> str:
    kind = Path(path).suffix.lower().removeprefix(".") or "png"
    if kind not in _METADATA:
        raise InputError(f"cannot write a plot as .{kind}", "name it .png or .svg", str(path))
    return kind


def save_figure(figure: Figure, path: PathLike) -> None:
    write_file(path, figure_bytes(figure, image_kind(path)))
