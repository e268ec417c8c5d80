"""Baselines: the reference's results, stored with their circuits, so that a later change to a model or card shows."""

import json
import os
from dataclasses import asdict
from typing import Any

import numpy as np

from modelgen.checks.card_benches import benches_for
from modelgen.checks.compare import Reference
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.compiler.export import export_name
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError
from modelgen.core.files import PathLike, read_bytes, read_text, refuse_overwrite, write_file
from modelgen.core.signature import SIGNATURE
from modelgen.core.toml_file import check_format
from modelgen.core.version import __version__
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, OperatingPoint, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit, DeviceInstance, Element, Impedance
from modelgen.simulation.circuits.waves import Pulse, Sine

BASELINE_FORMAT = 1
# The keys are part of the stored format, as are these classes' field names.
_ANALYSES = {
    "op": OperatingPoint,
    "sweep": Sweep,
    "ac": AC,
    "noise": Noise,
    "transient": Transient,
    "hb": HarmonicBalance,
}
_WAVES = {"sine": Sine, "pulse": Pulse}


def save_baseline(card: Card, path: PathLike, *, name: str | None = None, force: bool = False) -> None:
    """Store the card's benches with the reference solver's results. Other cards already in the file stay."""
    refuse_overwrite(path, _is_baseline, card.inputs, force)
    stored = _read(path) if os.path.isfile(path) and _is_baseline(read_bytes(path)[:4096]) else {}
    stored[export_name(card, name)] = [_store(bench) for bench in benches_for(card) if _is_storable(bench, card)]
    body = ",\n".join(
        f"{json.dumps(key)}: [\n" + ",\n".join(map(json.dumps, benches)) + "\n]" for key, benches in stored.items()
    )
    write_file(
        path, f'{{"generator": "{SIGNATURE} {__version__}", "format": {BASELINE_FORMAT}, "cards": {{\n{body}\n}}}}\n'
    )


def check_baseline(card: Card, path: PathLike, *, name: str | None = None) -> CheckResult:
    """Solve the stored circuits with the card as it is now, and fail each whose result moved. Needs no simulator."""
    stored, name = _read(path), export_name(card, name)
    if not stored.get(name):
        raise InputError(
            f"the baseline has no card {name}; it has {', '.join(stored)}",
            "add it with --save-baseline",
            os.fspath(path),
        )
    outcomes = []
    try:
        for record in stored[name]:
            outcomes.append(_replay(record, card, name))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"the baseline is damaged ({error!r})", "restore it, or save it again", os.fspath(path)
        ) from None
    return CheckResult(outcomes, {"modelgen": __version__})


def _replay(record: dict[str, Any], card: Card, name: str) -> Outcome:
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
        return Outcome(name, record["name"], "baseline", "fail", note=f"the stored bench no longer runs: {error}")
    if any(then[probe].shape != values.shape for probe, values in now.values.items()):
        raise ValueError(f"{record['name']} has the wrong number of points")
    return now.compare(then, name, "baseline")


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
