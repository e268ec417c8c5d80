"""`read_dataset`: any number of measurement files as one device's curves, with an account of each file."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from modelgen.core.curve import Curve, DataSet, Kind, Needs, Pinout
from modelgen.core.errors import InputError, suggest
from modelgen.core.units import engineering, parse_value
from modelgen.formats.measurements.ambients import Ambient, settle
from modelgen.formats.measurements.bias_rows import BiasRows, Log, points_of
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import FREQUENCY, SYMBOLS, TEMPERATURE, Vocabulary
from modelgen.formats.measurements.curve_building import RawCurve, assemble
from modelgen.formats.measurements.deembedding import deembedded, is_dummy, read_dummy
from modelgen.formats.measurements.doubts import doubts, refuse_misread
from modelgen.formats.measurements.drive import PinRoles
from modelgen.formats.measurements.formats import MeasurementFile, read_file
from modelgen.formats.measurements.scattering import has_s, is_deembedded, merged, read_networks
from modelgen.formats.measurements.screening import screen, shared_ceilings
from modelgen.formats.measurements.touchstone import is_touchstone
from modelgen.formats.measurements.wording import counted, listed

MOST_FILES, MOST_CURVES = 2000, 5000
_USUAL_TEMPERATURE = "27C"


def read_dataset(
    files: Sequence[str],
    pinout: Pinout,
    *,
    temperatures: Mapping[str, float | str] = {},
    temperature_unit: str | None = None,
    min_current: float | None = None,
    biases: Mapping[str, Mapping[str, float | str]] = {},
    open_file: str | None = None,
    short_file: str | None = None,
    needs: Needs | None = None,
    polarity: int | None = None,
) -> DataSet:
    """`temperatures` and `biases` are by file, and a bias is as {"vce": "1.2V", "ib": "10uA"}.

    A file that does not meet `needs` is refused. `polarity` is the user's: 1 for an NPN, and -1 for a PNP.
    """
    _check_options(files, temperatures, biases, open_file, short_file)
    device, notes, warnings = PinRoles.of(pinout, polarity), list[str](), list[str]()
    roles = {path: role for role, path in (("open", open_file), ("short", short_file)) if path}
    dummies = [read_dummy(path, role, device.names) for path, role in roles.items()]
    read = _device_files(files, roles, biases, device.names, notes, warnings)
    ambients = _ambients(read, temperatures, temperature_unit, notes, warnings)

    logs = {file.path: Log(warnings=list(file.warnings)) for file in read}
    drafts, touchstones = dict[str, list[RawCurve]](), dict[str, BiasRows]()
    for file in read:
        log, networks = logs[file.path], list[BiasRows]()
        drafts[file.path] = []
        for block, ambient in zip(file.blocks, ambients[file.path], strict=True):
            points = points_of(block, ambient.values)
            if has_s(block):
                _refuse_unneeded(Kind.S_PARAMETERS, block, needs)
                networks.append(points)
                continue
            for draft in assemble(file.path, points, device, log):
                _refuse_unneeded(draft.curve.kind, block, needs)
                _refuse_incomplete(draft.curve, block, device, needs)
                drafts[file.path].append(draft)
        for network in (deembedded(each, dummies, log) for each in read_networks(networks, log)):
            if is_touchstone(file.path):
                touchstones[file.path] = network
            else:
                drafts[file.path] += assemble(file.path, network, device, log)
    # Touchstone files of one sweep go under the first one's name.
    shared = dict[str, list[str]]()
    for paths in _alike(touchstones):
        shared[paths[0]] = paths
        (network,) = merged([touchstones[path] for path in paths])
        drafts[paths[0]] = assemble(paths[0], network, device, logs[paths[0]], is_one_sweep=True)
    if sum(map(len, drafts.values())) > MOST_CURVES:
        raise InputError(f"the files hold over the limit of {MOST_CURVES} curves", "keep fewer sweeps")

    # What a sweep is comes first: nobody should look up the temperature of a file that cannot be fitted.
    has_temperature = _is_temperature_stated(read, temperatures)
    if needs and not has_temperature:
        settle(read, temperatures, temperature_unit)  # refuses, and names what was not taken for one
    sign = _polarity(drafts)
    curves, accounts = list[Curve](), list[str]()
    by_path = {file.path: file for file in read}
    for file in read:
        log, own = logs[file.path], drafts[file.path]
        if own or file.path not in touchstones or file.path in shared:
            kept = _screened(own, device, sign, min_current, log)
            group = [by_path[path] for path in shared.get(file.path, [file.path])]
            accounts += _account(group, own, [each for f in group for each in ambients[f.path]], logs)
            curves += kept
            if not kept:
                log.warnings.append(f"{file.path}: none of its points is left")
        refuse_misread(file, own, device, sign, needs, has_temperature)
        warnings += [*log.warnings, *doubts(file, own, device)]
    raw = [f.path for f in read if any(has_s(block) and not is_deembedded(block) for block in f.blocks)]
    if raw and not dummies:
        remedy = "unless that was done before, the pads are fitted as part of the device: pass --open and --short"
        warnings.append(f"{listed(raw, 3)}: the S-parameters are not de-embedded here; {remedy}")
    if dummies and not raw:
        warnings.append(f"{listed(roles)}: not used, as no S-parameters need de-embedding")
    if not curves:
        raise InputError("no points are left to fit:\n" + "\n".join(accounts[:20]), "check the files and --min-current")
    return DataSet(curves, [*accounts, *notes], list(dict.fromkeys(warnings)), sign)


def _refuse_unneeded(kind: Kind, block: MeasuredBlock, needs: Needs | None) -> None:
    if needs and kind is not needs.kind:
        found = kind.value.removesuffix("s")
        cause = f"these are {found}s, in the columns {', '.join(block.headings[:12])}"
        raise InputError(cause, f"this extraction takes only {needs.kind.value}s", block.place)


def _refuse_incomplete(curve: Curve, block: MeasuredBlock, device: PinRoles, needs: Needs | None) -> None:
    if not needs:
        return
    names = {device.names.quantity("i", pin): pin for pin in needs.currents}
    if lacking := [name for name, pin in names.items() if np.isnan(curve.current(pin)).all()]:
        cause = f"there is no column for {' or '.join(lacking)}; found {', '.join(block.headings[:12])}"
        raise InputError(cause, f"this extraction needs {' and '.join(names)}", block.place)


def _check_options(
    files: Sequence[str],
    temperatures: Mapping[str, object],
    biases: Mapping[str, object],
    open_file: str | None,
    short_file: str | None,
) -> None:
    if not 0 < len(files) <= MOST_FILES:
        raise InputError(f"{len(files)} files are given", f"give from 1 to {MOST_FILES}")
    for what, options in (("temperature", temperatures), ("bias", biases)):
        if name := min(options.keys() - set(files), default=""):
            raise InputError(f"a {what} is given for {name}, which is not among the files", suggest(name, files))
    if short_file and not open_file:
        raise InputError("a short dummy cannot be used without the open one", "pass --open as well")
    if open_file and short_file and os.path.realpath(open_file) == os.path.realpath(short_file):
        raise InputError("the same file is given as the open and as the short", "check --open and --short", open_file)


def _device_files(
    paths: Sequence[str],
    roles: Mapping[str, str],
    biases: Mapping[str, Mapping[str, float | str]],
    names: Vocabulary,
    notes: list[str],
    warnings: list[str],
) -> list[MeasurementFile]:
    """Without the dummies and the repeats that a glob brings in."""
    notes += [f"{path}: the {role} dummy" for path, role in roles.items()]
    dummies, seen, files = set(map(os.path.realpath, roles)), set[str](), []
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            notes.append(f"{path}: given twice, and used once")
        elif real not in dummies:
            file = read_file(path, names)
            if is_dummy(file):
                notes.append(
                    f"{path}: left out as a dummy structure; to de-embed with it, pass it as --open or --short"
                )
            else:
                files.append(_with_biases(file, biases.get(path, {}), names, warnings))
        seen.add(real)
    if not files:
        raise InputError("all the files are dummy structures", "add the device's own measurements", paths[0])
    return files


def _with_biases(
    file: MeasurementFile, biases: Mapping[str, float | str], names: Vocabulary, warnings: list[str]
) -> MeasurementFile:
    given = {}
    for name, text in biases.items():
        column = names.read(name)
        if not column or column.unit or not (column.quantity == FREQUENCY or names.pins.get(column.quantity)):
            known = [each for each, pins in names.pins.items() if each[0] in "vi" and pins and "(" not in each]
            raise InputError(f"{name[:40]!r} is no bias of this model", f"use {listed(known, 12)}", file.path)
        quantity = column.quantity
        try:
            value = given[quantity] = parse_value(str(text), SYMBOLS[quantity[0]])
        except InputError as error:
            raise error.at(file.path) from None
        for block in file.blocks:
            if quantity in block.values or block.forced:
                cause = f"{name} is given as an option, but the file has its own columns or sources for the bias"
                raise InputError(cause, "leave out the option", block.place)
        stated = {block.constants[quantity] for block in file.blocks if quantity in block.constants}
        if len(stated) > 1:
            raise InputError(f"the option would merge sweeps at several values of {name}", "leave it out", file.path)
        for other in (each for each in stated if not np.isclose(each, value, atol=0)):
            warnings.append(f"{file.path}: the option gives {name} = {value:g}, and overrides the file's {other:g}")
    return replace(file, blocks=[replace(block, constants=block.constants | given) for block in file.blocks])


def _is_temperature_stated(files: list[MeasurementFile], options: Mapping[str, float | str]) -> bool:
    blocks = [block for file in files for block in file.blocks]
    is_stated = any(block.stated or TEMPERATURE in block.values for block in blocks)
    return is_stated or any(file.named or file.path in options for file in files)


def _ambients(
    files: list[MeasurementFile],
    options: Mapping[str, float | str],
    unit: str | None,
    notes: list[str],
    warnings: list[str],
) -> dict[str, list[Ambient]]:
    is_assumed = not _is_temperature_stated(files, options)
    if is_assumed:
        options = dict.fromkeys((file.path for file in files), _USUAL_TEMPERATURE)
        warnings.append("no file states a temperature, so 27 C is assumed: pass --temperature if it was another")
    settled, own_notes, own_warnings = settle(files, options, unit)
    notes += own_notes
    warnings += own_warnings
    each = iter([replace(ambient, origin="assumption") for ambient in settled] if is_assumed else settled)
    return {file.path: [next(each) for _ in file.blocks] for file in files}


def _alike(touchstones: Mapping[str, BiasRows]) -> list[list[str]]:
    groups: dict[object, list[str]] = {}
    for path, network in touchstones.items():
        groups.setdefault(network.layout, []).append(path)
    return list(groups.values())


def _polarity(drafts: Mapping[str, list[RawCurve]]) -> int:
    """That of the Gummel plots, or 0 if there are none."""
    files = {draft.polarity: path for path, own in drafts.items() for draft in own if draft.polarity}
    if len(files) > 1:
        raise InputError(f"{files[1]} is an NPN's, and {files[-1]} a PNP's", "fit each device by itself")
    return next(iter(files), 0)


def _screened(
    drafts: list[RawCurve], device: PinRoles, polarity: int, min_current: float | None, log: Log
) -> list[Curve]:
    """Without the readings and the curves of which nothing is left."""
    ceilings = shared_ceilings([draft.curve for draft in drafts], device)
    has_temperatures = len({draft.curve.ambient for draft in drafts}) > 1
    curves = []
    for draft in drafts:
        curve = screen(
            draft.curve,
            device,
            polarity=polarity,
            limited=draft.limited,
            ceilings=ceilings,
            substrate=draft.substrate,
            min_current=min_current,
            log=log,
        )
        parts = [curve.label, f"T = {curve.ambient:g} K" if has_temperatures else ""]
        if measured := {reading: values for reading, values in curve.measured.items() if np.isfinite(values).any()}:
            curves.append(replace(curve, measured=measured, label=", ".join(filter(None, parts))))
    return curves


def _account(
    files: list[MeasurementFile], drafts: list[RawCurve], ambients: list[Ambient], logs: Mapping[str, Log]
) -> Iterator[str]:
    """What the files of one sweep were taken to be, and what was left out of them."""
    curves, log = [draft.curve for draft in drafts], Log()
    for file in files:
        log.said += logs[file.path].said
        for reason, counts in logs[file.path].left_out.items():
            for what, count in counts.items():
                log.leave_out(reason, what, count)
    kinds = []
    for (kind, swept), count in Counter((curve.kind, curve.swept) for curve in curves).items():
        own = [curve for curve in curves if (curve.kind, curve.swept) == (kind, swept)]
        size = sum(map(len, own))
        if kind is Kind.S_PARAMETERS:
            top = engineering(max(curve.frequencies[-1] for curve in own), "Hz")
            kinds.append(f"S-parameters to {top} at {counted(size, 'bias', 'biases')}, over {swept}")
        else:
            kinds.append(f"{counted(count, kind.value)} over {swept}, {counted(size, 'point')}")
    kelvin = listed(f"{t:g} K" for t in sorted({curve.ambient for curve in curves}))
    origins = listed((ambient.origin for ambient in ambients), 2)
    name = files[0].path + (f" with {listed((file.path for file in files[1:]), 3)}" if len(files) > 1 else "")
    yield "; ".join(
        [
            f"{name}: {' and '.join(kinds) or 'no sweep'}, at {kelvin} (from {origins})",
            *_units(files),
            *dict.fromkeys(log.said),
        ]
    )
    dropped = [
        f"{' and '.join(f'{count} {what}' for what, count in counts.items())} {reason}"
        for reason, counts in log.left_out.items()
    ]
    if unused := listed(repr(heading[:40]) for file in files for block in file.blocks for heading in block.unused):
        dropped.append(f"the columns {unused}")
    if dropped:
        yield f"  left out: {'; '.join(dropped)}"


def _units(files: list[MeasurementFile]) -> Iterator[str]:
    units = [each for file in files for block in file.blocks for each in block.units.items() if each[0][0] in "vic"]
    if written := listed(f"{name} in {unit}" for name, unit in units if unit):
        yield written
    if bare := listed(f"{name} in {SYMBOLS[name[0]]}" for name, unit in units if not unit):
        yield f"{bare} (no unit is written)"
