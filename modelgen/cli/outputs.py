"""The data files and plot that a study's command writes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from modelgen.cli.options import speaker
from modelgen.cli.progress import Progress
from modelgen.cli.reports.data_files import json_text, protect, write_csv
from modelgen.core.files import PathLike, refuse_unwritable, write_file


class Outputs:
    """Checks each file before the work starts. `say` prints for people."""

    def __init__(
        self,
        inputs: Iterable[PathLike],
        force: bool,
        *others: str | None,
        json: str | None = None,
        csv: str | None = None,
        plot: str | None = None,
    ) -> None:
        self._inputs, self._force, self._json, self._csv, self._plot = list(inputs), force, json, csv, plot
        self.say = speaker(json, csv, plot, *others)
        for file in (json, plot):
            protect(file, self._inputs, force)
        if csv:
            refuse_unwritable(csv)
        if plot:
            from modelgen.cli.reports.figures import image_kind

            image_kind(plot)

    def json(self, content: Mapping[str, Any]) -> None:
        if self._json:
            write_file(self._json, json_text(content))

    def csv(self, columns: Mapping[str, Any]) -> None:
        if self._csv:
            write_csv(self._csv, columns, self._inputs, self._force, Progress("wrote"))

    def plot(self, choose: Callable[[Any], Any]) -> None:
        """`choose` draws with the module of plots, which is imported only if one is wanted."""
        if self._plot:
            from modelgen.cli.reports import figures, plots

            figures.save_figure(choose(plots), self._plot)
