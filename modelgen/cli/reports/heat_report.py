"""What `temperatures` prints and writes."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace
from typing import Any

from modelgen.cli.options import table
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.units import engineering
from modelgen.studies.circuit.heat.one_case import LARGEST_FACTOR
from modelgen.studies.circuit.heat.results import CaseHeat, DeviceHeat, Temperatures

_MOST_ROWS = 20


def celsius(kelvin: float | None) -> str:
    return "-" if kelvin is None else f"{kelvin - ZERO_CELSIUS:.1f} C"


def watts(power: float | None) -> str:
    return "-" if power is None else engineering(power, "W", 3)


def _has_temperatures(case: CaseHeat) -> bool:
    return any(each.mean_temperature for each in case.devices)


def _device_table(case: CaseHeat) -> Iterator[str]:
    devices = [each for each in case.devices if each.mean_power is not None]
    if not _has_temperatures(case):
        devices += [DeviceHeat(name, power) for name, power in case.unheated.items()]
    devices.sort(key=lambda each: (each.highest_temperature or 0.0, each.mean_power), reverse=True)
    shown = devices[:_MOST_ROWS]
    columns = {
        "device": [each.name for each in shown],
        "power": [watts(each.mean_power) for each in shown],
        "temperature": [celsius(each.mean_temperature) for each in shown],
        "peak": [celsius(each.peak_temperature) for each in shown],
    }
    if shown:
        filled = [[heading, *cells] for heading, cells in columns.items() if set(cells) != {"-"}]
        yield table([list(row) for row in zip(*filled, strict=True)])
    if devices[_MOST_ROWS:]:
        yield f"and {len(devices) - _MOST_ROWS} cooler ones; --csv lists them"


def _margin(case: CaseHeat) -> str:
    if case.margin is None:
        return f"over {LARGEST_FACTOR:g}" if _has_temperatures(case) and not case.failures else "-"
    return f"{case.margin:.3g}"


def _outcome(case: CaseHeat) -> list[str]:
    if case.runaway or case.failures:
        return ["RUNAWAY" if case.runaway else "FAILED", "-", "-"]
    hottest = max(case.devices, key=lambda each: (each.highest_temperature or 0.0, each.mean_power))
    return [hottest.name, watts(hottest.mean_power), celsius(hottest.highest_temperature)]


def case_tables(cases: Sequence[CaseHeat]) -> Iterator[str]:
    worst = cases[0]
    window = "" if worst.window is None else ", mean from {} to {}".format(*(engineering(t, "s") for t in worst.window))
    heading = f"worst of {len(cases)} cases: " if cases[1:] else ""
    yield f"{heading}{worst.label}{f', ambient {celsius(worst.ambient)}' if worst.ambient else ''}{window}"
    yield from _device_table(worst)
    if cases[1:]:
        rows = [[case.label, *_outcome(case), _margin(case)] for case in cases]
        yield f"\n{table([['case', 'hottest', 'power', 'temperature', 'margin'], *rows])}"
    yield ""
    if (margin := _margin(worst)) != "-":
        yield f"margin: {margin} times the thermal resistances" + f" ({worst.margin_cause})" * bool(worst.margin_cause)


def sink_lines(result: Temperatures) -> Iterator[str]:
    for sink in result.sinks:
        now = f"sink of {', '.join(sink.members[:8])}" + (f": {celsius(sink.temperature)}" if sink.temperature else "")
        if sink.largest_resistance is None:
            yield now
        elif sink.largest_resistance:
            allowed = f"{sink.largest_resistance:.3g} for {celsius(result.limit)}"
            yield f"{now}; it has {sink.resistance:.3g} K/W, and may have {allowed}"
        else:
            yield f"{now}; no heat sink is enough for {celsius(result.limit)}"


def verdict(result: Temperatures) -> Iterator[str]:
    yield from (f"RUNAWAY in {cause}" for cause in result.runaway[:_MOST_ROWS])
    yield from (f"FAILED in {cause}" for cause in result.failures[:_MOST_ROWS])
    if result.over_limit:
        yield f"TOO HOT: {', '.join(result.over_limit[:_MOST_ROWS])} over {celsius(result.limit)}"
    if result.passed and _has_temperatures(result.cases[0]):
        yield f"PASS: no runaway, and every heated part is under {celsius(result.limit)}"
    elif result.passed:
        name = _outcome(result.cases[0])[0]
        yield (
            "These are the powers with nothing warmed. For temperatures, give a part its K/W from the data sheet: "
            f"--set {name}.rth=K/W to ambient; or to its case, with --sink {name}=K/W for the heat sink"
            + f". If the subcircuit {name.partition('.')[0]} is one part, name that instead"
            * ("." in name)
        )


def figures_of(case: CaseHeat) -> dict[str, Any]:
    traces = dict.fromkeys(("trace", "branch", "cycle"))
    return {key: value for key, value in asdict(replace(case, trace=None)).items() if key not in traces}


def as_json(result: Temperatures) -> dict[str, Any]:
    cases = [figures_of(case) for case in result.cases]
    worst = {key: cases[0][key] for key in ("ambient", "devices", "margin", "margin_cause")}
    verdicts = {key: getattr(result, key) for key in ("passed", "limit", "over_limit", "runaway", "failures")}
    said = {"warnings": result.warnings, "notes": result.notes, "runs": result.runs}
    return verdicts | worst | {"sinks": [asdict(each) for each in result.sinks], "cases": cases} | said


def as_columns(result: Temperatures) -> dict[str, list[Any]]:
    rows = [
        (case, device)
        for case in result.cases
        for device in (
            *case.devices,
            *(DeviceHeat(*each) for each in case.unheated.items() if not _has_temperatures(case)),
        )
    ]
    figures = {each.name: [getattr(device, each.name) for _, device in rows] for each in fields(DeviceHeat)}
    return {"case": [case.label for case, _ in rows], **figures, "runaway": [bool(case.runaway) for case, _ in rows]}
