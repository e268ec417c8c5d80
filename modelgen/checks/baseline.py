"""Baselines: the reference's results, stored with their circuits, so that a later change to a model or card shows."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from modelgen.checks.card_benches import benches_for
from modelgen.checks.compare import TOLERANCES, Reference, scatter
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.compiler.export import export_name
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.files import PathLike, read_bytes, read_text, refuse_overwrite, write_file
from modelgen.core.signature import SIGNATURE
from modelgen.core.toml_file import check_format
from modelgen.core.version import __version__
from modelgen.simulation.benches.ranges import range_benches
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, OperatingPoint, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit, DeviceInstance, Element, Impedance
from modelgen.simulation.circuits.waves import Pulse, Sine
from modelgen.simulation.solver.solve import solve

BASELINE_FORMAT = 2  # 2 added "outputs" to each DC bench, so a bench of format 1 is one without any
# The keys are part of the stored format, as are these classes' field names.
_ANALYSES = {
    "op": OperatingPoint,
    "sweep": Sweep,
    "ac": AC,
    "noise": Noise,
    "transient": Transient,
    "hb": HarmonicBalance,
}
_TINY = 1e-30
_WAVES = {"sine": Sine, "pulse": Pulse}


def save_baseline(card: Card, path: PathLike, *, name: str | None = None, force: bool = False) -> None:
    """Store the card's benches with the reference solver's results. Other cards already in the file stay.

    Args:
        card: The model with its values.
        path: The JSON file to write.
        name: The card's name in that file, if not its own.
        force: Replace a file that is no baseline.

    Returns:
        None.

    Raises:
        InputError: If the file may not be replaced.

    Example:
        mg.save_baseline(mg.load("examples/diode.py"), "baseline.json")
    """
    refuse_overwrite(path, _is_baseline, card.inputs, force)
    stored = _read(path) if os.path.isfile(path) and _is_baseline(read_bytes(path)[:4096]) else {}
    own = [*benches_for(card), *range_benches(card)]
    stored[export_name(card, name)] = [_store(bench) for bench in own if _is_storable(bench, card)]
    body = ",\n".join(
        f"{json.dumps(key)}: [\n" + ",\n".join(map(json.dumps, benches)) + "\n]" for key, benches in stored.items()
    )
    write_file(
        path, f'{{"generator": "{SIGNATURE} {__version__}", "format": {BASELINE_FORMAT}, "cards": {{\n{body}\n}}}}\n'
    )


def check_baseline(card: Card, path: PathLike, *, name: str | None = None) -> CheckResult:
    """Solve the stored circuits with the card as it is now, and fail each whose result moved. Needs no simulator.

    Args:
        card: The model with its values.
        path: The baseline's JSON file.
        name: The card's name in that file, if not its own.

    Returns:
        A `CheckResult`.

    Raises:
        InputError: If the file is no baseline, or does not hold the card.

    Example:
        card = mg.load("examples/diode.py")
        mg.save_baseline(card, "diode.json")
        assert mg.check_baseline(card, "diode.json").passed
    """
    stored, name = _read(path), export_name(card, name)
    if not stored.get(name):
        raise InputError(
            f"the baseline has no card {name}; it has {', '.join(stored)}",
            "add it with --save-baseline",
            os.fspath(path),
        )
    outcomes: list[Outcome] = []
    try:
        for record in stored[name]:
            outcomes += _replay(record, card, name)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"the baseline is damaged ({error!r})", "restore it, or save it again", os.fspath(path)
        ) from None
    return CheckResult(outcomes, {"modelgen": __version__})


def _replay(record: dict[str, Any], card: Card, name: str) -> Iterator[Outcome]:
    then = {
        probe: np.array(parts[0], float) + 1j * np.array(parts[1], float)
        if len(parts) > 1
        else np.array(parts[0], float)
        for probe, parts in record["results"].items()
    }
    try:
        circuit = Circuit(record["temperature"], record["gmin"])
        for element in record["elements"]:
            _restore(circuit, element, card)
        now = Reference.solve(Bench(record["name"], circuit, _build(record["analysis"], _ANALYSES), list(then)))
    except (ConvergenceError, InputError) as error:
        yield Outcome(name, record["name"], "baseline", "fail", note=f"the stored bench no longer runs: {error}")
        return
    if any(then[probe].shape != values.shape for probe, values in now.values.items()):
        raise ValueError(f"{record['name']} has the wrong number of points")
    yield now.compare(then, name, "baseline")
    if outputs := record.get("outputs"):
        yield _compare_outputs(now, {key: np.array(values, float) for key, values in outputs.items()}, name)


def _outputs(bench: Bench) -> dict[str, np.ndarray]:
    """Each device's output variables along a DC bench."""
    names = [
        f"{device.name}.{quantity.name}"
        for device in bench.circuit.devices
        for quantity in device.card.device.equations().quantities
        if quantity.output
    ]
    if not (names and isinstance(bench.analysis, OperatingPoint | Sweep)):
        return {}
    result = solve(bench.circuit, bench.analysis)
    return {name: result[name] for name in names}


def _compare_outputs(solved: Reference, then: dict[str, np.ndarray], name: str) -> Outcome:
    now, row = _outputs(solved.bench), f"{solved.bench.name}_outputs"
    if gone := [output for output in then if output not in now]:
        return Outcome(name, row, "baseline", "fail", note=f"the model no longer has the output {', '.join(gone)}")
    if any(values.shape != now[output].shape for output, values in then.items()):
        raise ValueError(f"{row} has the wrong number of points")
    undefined = {output: ~np.isfinite(values) & ~np.isfinite(now[output]) for output, values in then.items()}
    then, now = ({output: np.where(undefined[output], 0, side[output]) for output in then} for side in (then, now))
    reference = replace(solved, values=now, floors=dict.fromkeys(now, _TINY), warnings=[])
    outcome = reference.compare(then, name, "baseline")
    if outcome.verdict == "fail":  # an output has no unit that would give it a floor, so measure its round-off
        floors = {output: _TINY + each for output, each in scatter(solved.bench, _outputs).items()}
        outcome = replace(reference, floors=floors).compare(then, name, "baseline")
    errors = outcome.curves.errors if outcome.curves else {}
    moved = [output for output, error in errors.items() if error.max() > TOLERANCES[Sweep]]
    return replace(outcome, bench=row, note=f"these outputs moved: {', '.join(moved)}" if moved else "")


def _is_baseline(head: bytes) -> bool:
    return SIGNATURE.encode() in head and b'"cards"' in head


def _read(path: PathLike) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        data = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        place = f"{name}:{error.lineno}" if isinstance(error, json.JSONDecodeError) else name
        raise InputError(
            "this is not valid JSON, or is nested too deeply", "restore it, or save it again", place
        ) from None
    check_format(data.get("format") if isinstance(data, dict) else None, BASELINE_FORMAT, "baseline", name)
    if not isinstance(data.get("cards"), dict) or not all(isinstance(each, list) for each in data["cards"].values()):
        raise InputError("this is not a baseline", "write one with `modelgen check --save-baseline`", name)
    return dict(data["cards"])


def _is_storable(bench: Bench, card: Card) -> bool:
    elements = bench.circuit.elements.values()
    return all(device.card is card for device in bench.circuit.devices) and not any(
        isinstance(e, Impedance) for e in elements
    )


def _describe(value: Any, kinds: dict[str, Any]) -> dict[str, Any]:
    return {"kind": next(kind for kind, cls in kinds.items() if isinstance(value, cls)), **asdict(value)}


def _build(record: dict[str, Any], kinds: dict[str, Any]) -> Any:
    return kinds[record["kind"]](**{key: value for key, value in record.items() if key != "kind"})


def _store(bench: Bench) -> dict[str, Any]:
    def element(each: Element) -> dict[str, Any]:
        if isinstance(each, DeviceInstance):
            return {"kind": "device", "name": each.name, "nodes": each.nodes, "values": dict(each.values)}
        wave = getattr(each, "wave", None)
        return asdict(each) | ({"wave": _describe(wave, _WAVES)} if wave else {})

    results = Reference.solve(bench).values
    return {
        "name": bench.name,
        "temperature": bench.circuit.temperature,
        "gmin": bench.circuit.gmin,
        "elements": [element(each) for each in bench.circuit.elements.values()],
        "analysis": _describe(bench.analysis, _ANALYSES),
        "results": {
            p: [v.real.tolist(), *([v.imag.tolist()] if np.iscomplexobj(v) else [])] for p, v in results.items()
        },
        "outputs": {name: np.where(np.isfinite(v), v, None).tolist() for name, v in _outputs(bench).items()},  # type: ignore[call-overload]
    }


def _restore(circuit: Circuit, record: dict[str, Any], card: Card) -> None:
    kind, name, nodes = record["kind"], record["name"], record["nodes"]
    if kind == "device":
        circuit.device(name, card, nodes, **record["values"])
    elif kind in ("voltage", "current"):
        wave = _build(record["wave"], _WAVES) if record["wave"] else None
        (circuit.voltage if kind == "voltage" else circuit.current)(
            name, nodes[0], nodes[1], record["dc"], record["ac"], wave
        )
    else:
        adders = {"resistor": circuit.resistor, "capacitor": circuit.capacitor, "inductor": circuit.inductor}
        adders[kind](name, nodes[0], nodes[1], record["value"])
