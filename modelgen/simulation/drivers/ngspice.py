"""Circuits as ngspice decks, and their results."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import FallbackError, InputError, SimulationError
from modelgen.core.rendering import render
from modelgen.simulation.circuits.analyses import AC, TEMPERATURE, Analysis, HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import DeviceInstance, Element, Passive, Source
from modelgen.simulation.circuits.waves import Pulse, Sine
from modelgen.simulation.drivers.process import TIME_LIMIT, first_complaint, require, run
from modelgen.simulation.drivers.rawfile import read_raw
from modelgen.simulation.drivers.sampling import (
    STEPS_PER_PERIOD,
    TIME_STEPS,
    Vectors,
    at_times,
    last_period,
    on_same_points,
    pick,
)

_LETTERS = {"resistor": "r", "capacitor": "c", "inductor": "l", "voltage": "v", "current": "i"}
_FALLBACK = re.compile(r"transient op", re.IGNORECASE)


def tight_options(analysis: Analysis, round_off: float = 0.0) -> str:
    """The checks' tolerances. `round_off` is the current that the circuit's arithmetic cannot resolve."""
    if isinstance(analysis, Transient | HarmonicBalance):
        return f"reltol=1e-6 abstol={max(1e-12, round_off):.0e} vntol=1e-8 gmin=1e-20 itl1=500 itl4=50 trtol=1 noacct"
    return f"reltol=1e-9 abstol={max(1e-14, round_off):.0e} vntol=1e-11 gmin=1e-20 itl1=500 itl2=200 noacct"


def _number(value: float) -> str:
    return f"{value:.14g}"


def element_line(element: Element, subcircuits: Mapping[str, str]) -> str:
    """`subcircuits` gives each device's subcircuit name."""
    nodes = " ".join(element.nodes)
    if isinstance(element, DeviceInstance):
        values = "".join(f" {name}={_number(value)}" for name, value in element.values.items())
        return f"x_{element.name} {nodes} {subcircuits[element.name]}{values}"
    if isinstance(element, Passive):
        return f"{_LETTERS[element.kind]}_{element.name} {nodes} {_number(element.value)}"
    if not isinstance(element, Source):
        raise InputError(f"ngspice has no element for the impedance {element.name}", "build it from R, L and C")
    line, wave = f"{_LETTERS[element.kind]}_{element.name} {nodes} dc {_number(element.dc)}", element.wave
    if isinstance(wave, Sine):
        line += f" sin({' '.join(map(_number, (element.dc, wave.amplitude, wave.frequency)))})"
    elif isinstance(wave, Pulse):
        shape = element.dc, element.dc + wave.height, wave.delay, wave.edge, wave.edge, wave.width, wave.period
        line += f" pulse({' '.join(map(_number, shape))})"
    return f"{line} ac {_number(element.ac)}" if element.ac else line


def _analysis_line(bench: Bench) -> tuple[str, str]:
    """The analysis's name in a .print line, and its own line."""
    analysis = bench.analysis
    if isinstance(analysis, Sweep):
        swept, offset = "temp", ZERO_CELSIUS
        if analysis.source != TEMPERATURE:
            swept, offset = f"{_LETTERS[bench.circuit.source(analysis.source).kind]}_{analysis.source}", 0.0
        step = (analysis.stop - analysis.start) / (analysis.points - 1)
        # Half a step more, or round-off can lose the last point.
        span = analysis.start - offset, analysis.stop - offset + step / 2, step
        return "dc", f".dc {swept} {' '.join(map(_number, span))}"
    if isinstance(analysis, AC | Noise):
        span_text = f"dec {analysis.per_decade} {_number(analysis.start)} {_number(analysis.axis[-1] * (1 + 1e-10))}"
        if isinstance(analysis, AC):
            return "ac", f".ac {span_text}"
        source = next((source for source in bench.circuit.sources if source.ac), None)
        if source is None:
            raise InputError(f"the noise bench {bench.name} needs a source with ac=1")
        return "noise", f".noise v({analysis.output}) {_LETTERS[source.kind]}_{source.name} {span_text}"
    if isinstance(analysis, Transient | HarmonicBalance):
        if isinstance(analysis, Transient):
            stop, step = analysis.stop, analysis.stop / TIME_STEPS
        else:
            stop, step = analysis.settling_periods / analysis.frequency, 1 / analysis.frequency / STEPS_PER_PERIOD
        return "tran", f".tran {_number(step)} {_number(stop)} 0 {_number(step)}"
    return "op", ".op"


def _vector(probe: str) -> str:
    return "onoise_spectrum" if probe == "noise" else probe.replace("i(", "i(v_", 1)


def write_deck(
    bench: Bench,
    subcircuits: Mapping[str, str],
    includes: Sequence[str],
    osdi_files: Sequence[str] = (),
    options: str | None = None,
) -> str:
    """A deck that runs with plain `ngspice -b`. `options` replaces the tight tolerances of the checks."""
    kind, line = _analysis_line(bench)
    return render(
        "deck.cir.j2",
        title=bench.name,
        includes=includes,
        osdi_files=osdi_files,
        options=tight_options(bench.analysis) if options is None else options,
        celsius=_number(bench.circuit.temperature - ZERO_CELSIUS),
        elements=[element_line(element, subcircuits) for element in bench.circuit.elements.values()],
        analysis=line,
        kind=kind,
        vectors=[_vector(probe) for probe in bench.probes],
    )


def run_deck(folder: Path, deck: str, time_limit: float = TIME_LIMIT, mode: str | None = None) -> tuple[Vectors, str]:
    """Run a deck whose includes are in `folder`, in an `ngbehavior` mode. Returns its vectors and ngspice's output."""
    (folder / "deck.cir").write_text(deck, encoding="utf-8")
    (folder / "deck.raw").unlink(missing_ok=True)
    compatibility = ["-D", f"ngbehavior={mode}"] if mode else []
    log = run(
        [require("ngspice"), "-n", *compatibility, "-b", "-r", "deck.raw", "deck.cir"], folder, "deck.log", time_limit
    )
    if _FALLBACK.search(log):
        raise FallbackError("ngspice found no operating point, and fell back on a transient that cannot be trusted")
    try:
        return read_raw(folder / "deck.raw"), log
    except SimulationError as error:
        raise SimulationError(f"{error}: {first_complaint(log)}") from None


def found_no_solution(complaint: str) -> bool:
    """Whether ngspice took the deck, and then gave up on the analysis."""
    signs = "timestep too small", "stepping failed", "no operating point", "out of range for"  # the last: an overflow
    return any(sign in complaint.lower() for sign in signs)


def probe_values(raw: Vectors, analysis: Analysis, probes: Sequence[str]) -> Vectors:
    axis, vectors = next(iter(raw.values())).real, pick(raw, {probe: _vector(probe) for probe in probes})
    if isinstance(analysis, Transient):
        return at_times(axis, analysis.axis, vectors)
    if isinstance(analysis, HarmonicBalance):
        return last_period(axis, analysis, vectors)
    if isinstance(analysis, Noise):
        vectors = {name: values**2 for name, values in vectors.items()}
    if isinstance(analysis, Sweep) and analysis.source == TEMPERATURE:
        axis = axis + ZERO_CELSIUS
    return on_same_points(axis, analysis.axis, vectors) if isinstance(analysis, Sweep | AC | Noise) else vectors


def version(folder: Path) -> str:
    found = re.search(r"ngspice-(\S+)", run([require("ngspice"), "-n", "-v"], folder, "version.log", 20))
    return found[1] if found else "unknown"
