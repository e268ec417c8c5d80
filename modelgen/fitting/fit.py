"""`fit`: from measurement files to a card, for any model."""

import os
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from modelgen.core.card import Card, Value
from modelgen.core.curve import Curve
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike, one_line
from modelgen.core.ir.device import DeviceSource
from modelgen.core.spans import GivenSpan
from modelgen.fitting.bounds import Bounds, read_bounds
from modelgen.fitting.direct_fit import fit_directly
from modelgen.fitting.fitter import fit_curves
from modelgen.fitting.model_fit import ModelFit, summarize
from modelgen.fitting.plan import extraction_for
from modelgen.fitting.prediction import pinout_of
from modelgen.fitting.selection import read_selections, select
from modelgen.formats.measurements.dataset import read_dataset
from modelgen.frontends.symbolic.direct_recipe import DirectExtraction
from modelgen.frontends.symbolic.fit_recipe import Extraction
from modelgen.models.catalog import BUILT_IN, load
from modelgen.models.model_file import authors_mistake
from modelgen.models.veriloga_file import ModuleOptions, Names

_DATA_SUFFIXES = (".mdm", ".csv", ".tsv", ".txt", ".xlsx", ".s1p", ".s2p")


def fit(
    files: Sequence[PathLike] | PathLike,
    *,
    model: PathLike | DeviceSource | Card = "hbt_gummel",
    card: PathLike | None = None,
    section: str | None = None,
    set: Mapping[str, Value] | None = None,
    free: Sequence[str] | str = (),
    drop: Sequence[str] | str = (),
    ranges: Sequence[str] | str = (),
    bounds: Mapping[str, GivenSpan] | None = None,
    temperatures: Mapping[PathLike, float | str] | float | str | None = None,
    temperature_unit: str | None = None,
    min_current: float | None = None,
    biases: Mapping[PathLike, Mapping[str, Value]] | None = None,
    open: PathLike | None = None,
    short: PathLike | None = None,
    refine: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
    defines: Mapping[str, Value] | None = None,
    include_folders: Sequence[PathLike] | PathLike = (),
    thermal_node: str | None = None,
    junctions: Sequence[Names] | str = (),
    terminals: Names = (),
    open_pins: Names = (),
    accept: Names = (),
) -> ModelFit:
    """Fit a model to measurements. One that declares its extraction needs no `card`, `set` or `free`.

    Args:
        files: The measurements.
        model: A name, a path, a `Model` or a `Card`. What was set on a `Card` is held, unless it is in `free`.
        card, section: The values to start from, as for `load`.
        set: Values to hold, in the parameters' units.
        free: The only parameters to fit.
        drop, ranges: What to leave out, and what to keep. As on the command line, in V, A and Hz: "ib", "f=:20G".
        bounds: The ends of fitted parameters in their units, as `{"rb": (1, 50)}`. An end of None is open.
        temperatures: One for all files, or one for each by its path, as "27C" or "300K".
        temperature_unit: "C" or "K", for bare numbers.
        min_current: The noise floor in A.
        biases: Of files that state none, in V or A, as `{file: {"vbe": 0.8}}`.
        open, short: The dummies that de-embed S-parameters.
        refine: False stops after a direct extraction.
        progress: Hears each step's name, the steps done and their total.
        defines, include_folders, thermal_node, junctions, terminals, open_pins, accept: As for `load`.

    Returns:
        The `card`, with `save(path)`, `poor`, `notes` and `warnings`. Each of its `errors` has `file` (None for a
            total), `reading`, `points`, `mean`, `median` and `worst`, and the last four again after `all_`. Each of
            `estimates` has `name`, `value`, `uncertainty`, `status` and `note`, and each of `correlations` has `first`,
            `second` and `coefficient`. `comparisons` gives each sweep's `curve`, and by reading the `model`'s values
            and the biases `used`.

    Raises:
        InputError: If a file or an argument is wrong, such as a range that matches no point.

    Example:
        result = mg.fit("examples/fet.csv", model="examples/fet.py", free="ipk,vpk,slope,vknee,gds", set={"rth": 60})
        assert not result.poor
        result.save("my_fet.toml")
    """
    reading = ModuleOptions.of(defines, include_folders, thermal_node, junctions, terminals, open_pins, accept)
    reading.refuse_for(model)
    paths = [os.fspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    names = [name for text in ([free] if isinstance(free, str) else free) for name in text.replace(",", " ").split()]
    if not paths or temperature_unit not in (None, "C", "K") or (min_current is not None and min_current < 0):
        raise InputError("a fit needs files, a temperature unit of C or K, and a minimum current of at least 0")
    start = starting_card(model, card, set, section, **reading.keywords)
    direct = direct_extraction(start, names)
    if direct:
        _refuse_for_direct(
            start, direct, card=card, section=section, bias=biases or None, open=open, short=short, bound=bounds or None
        )
    elif not refine:
        raise InputError("--no-refine applies only to a model's direct extraction", "leave it out")
    limits = read_bounds(start, bounds or {})
    names = list(dict.fromkeys(map(start.resolve, names)))
    # What was set on a Card beforehand is held too, unless it is freed: it is then the starting value.
    already_set = [name for name, entry in start.entries.items() if entry.source == "set" and name not in names]
    held = list(dict.fromkeys([*map(start.resolve, set or {}), *already_set]))
    if not isinstance(temperatures, Mapping):
        temperatures = {} if temperatures is None else dict.fromkeys(paths, temperatures)
    dummies = [None if file is None else os.fspath(file) for file in (open, short)]
    data = read_dataset(
        paths,
        pinout_of(start),
        temperatures={os.fspath(file): value for file, value in temperatures.items()},
        temperature_unit=temperature_unit,
        min_current=min_current,
        biases={os.fspath(file): bias for file, bias in (biases or {}).items()},
        open_file=dummies[0],
        short_file=dummies[1],
        needs=direct.needs if direct else None,
        polarity=int(start.values[direct.polarity]) if direct and direct.polarity in start.entries else None,
    )
    dropped, kept = ([each] if isinstance(each, str) else each for each in (drop, ranges))
    selections = read_selections(dropped, kept, data, pinout_of(start))
    if direct and start.self_heated and (partial := [each for each in selections if each.readings]):
        cause = f"{partial[0]} names a reading, but a direct extraction takes each point's heating from all of them"
        raise InputError(cause, "name only the biases, or name the parameters to fit with --free")
    data, left_out = select(data, selections)
    if direct:
        return _with_controls(fit_directly(start, data, direct, paths, refine), left_out, limits)
    with _at_authors_line(start):
        extraction = extraction_for(start, data.curves, names, held, limits)
        _check_regions(extraction, data.curves)
        solution = fit_curves(start, data.curves, extraction, held, progress or (lambda *_: None), limits)
    return _with_controls(summarize(start, data, solution, paths, [file for file in dummies if file]), left_out, limits)


def _with_controls(result: ModelFit, left_out: Sequence[str], bounds: Bounds) -> ModelFit:
    """The card records what the modeller chose."""
    record: dict[str, Any] = {"left_out": [one_line(line, len(line)) for line in left_out]} if left_out else {}
    record |= {"bounds": {name: list(ends) for name, ends in bounds.items()}} if bounds else {}
    return replace(result, card=replace(result.card, fit={**result.card.fit, **record}))


def direct_extraction(start: Card, free: Sequence[str]) -> DirectExtraction | None:
    """The model's own, unless the user names what to fit."""
    declare = start.device.recipes.direct_extraction
    return declare() if declare and not free else None


def _refuse_for_direct(start: Card, direct: DirectExtraction, **options: object) -> None:
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(
            f"--{given[0]} does not apply to {start.device.name}'s direct extraction",
            "leave it out, or name the parameters to fit with --free",
        )
    if others := [name for name in start.entries if name not in direct.settable]:
        hint = f"only {', '.join(direct.settable)} can; change others afterwards"
        raise InputError(f"{others[0]} cannot be set for a fit", hint)


def starting_card(
    model: PathLike | DeviceSource | Card,
    card: PathLike | None,
    values: Mapping[str, Value] | None,
    section: str | None,
    **reading: Any,
) -> Card:
    if isinstance(model, Card):
        if card is not None or section is not None:
            raise InputError("the model is given as a Card, which is already the start", "leave out card and section")
        return model.set(values)
    if isinstance(model, str | os.PathLike) and os.fspath(model).lower().endswith(".toml"):
        raise InputError(
            "a card or a structure file is not a model to fit",
            "name the model first, and give a card to start from with --card",
            os.fspath(model),
        )
    if isinstance(model, str) and os.path.isfile(model) and os.path.splitext(model)[1].lower() in _DATA_SUFFIXES:
        raise InputError(
            "this is a measurement, and not a model", f"name one first: {', '.join(BUILT_IN)} or FILE.py", model
        )
    return load(model, card, values, section, **reading)


def _check_regions(extraction: Extraction, curves: Sequence[Curve]) -> None:
    regions = {f"the step {step.name!r}": step.region for step in extraction.steps}
    for (name, region), curve in product((regions | {"the extraction": extraction.region}).items(), curves):
        for weights in (np.asarray(region(curve, reading)) for reading in curve.measured if region):
            if weights.dtype.kind not in "biuf" or weights.shape not in ((), (len(curve),)) or (weights < 0).any():
                hint = f"return one number of at least 0, or one for each bias: {len(curve)} for this curve"
                raise InputError(f"the region of {name} gives no weights for a curve of {curve.file}", hint)


@contextmanager
def _at_authors_line(card: Card) -> Iterator[None]:
    """An exception in a user's own extraction, or in one of its regions, is their mistake and not a crash."""
    code = getattr(card.device.recipes.extraction, "__code__", None)
    try:
        yield
    except Exception as error:
        files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
        if code is None or card.device.name in BUILT_IN or code.co_filename not in files[2:]:
            raise
        raise authors_mistake(error, code.co_filename) from None
