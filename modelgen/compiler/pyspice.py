"""Places a card in a PySpice circuit."""

import contextlib
import functools
import hashlib
import os
import re
import subprocess
from collections.abc import Sequence
from numbers import Integral
from typing import Annotated, Any

import numpy as np

from modelgen.compiler.export import export_name, generate_usable
from modelgen.compiler.program import ExportOptions
from modelgen.core.arguments import Rule
from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError, MissingSimulatorError, SimulationError
from modelgen.simulation.drivers.process import first_complaint, require

PySpiceCircuit = Annotated[Any, Rule("a PySpice Circuit", lambda circuit: hasattr(circuit, "raw_spice"))]
Node = Annotated[Any, Rule("a node", lambda node: isinstance(node, str | Integral) or hasattr(node, "name"))]
_SIMULATORS = ("ngspice-shared", "ngspice-subprocess")
# What ngspice writes to stderr when it has no result, or one that may be wrong. Its other lines are notes.
_FAILURE = re.compile(
    r"(?im)^(?!Circuit:|Title:)"
    r"(?:\W*(?:error|fatal)\b|.*(?:aborted|interrupted|transient op|step too small|not parsed))"
)
_HEADER_LINE = re.compile(rb"Circuit:|Doing analysis|Title:|Date:|Plotname:|Flags:|No\. |Variables:|\t[0-9]")
_PYSPICE_UNITS = {"°C": "degC", "Ω": "Ohm"}


def add_to_pyspice(circuit: PySpiceCircuit, card: Card, name: str | int, nodes: Sequence[Node], **values: Any) -> Any:
    """Add a card's subcircuit and an instance of it to a PySpice circuit. No file is written.

    Args:
        circuit: The PySpice `Circuit`.
        card: The model with its values.
        name: What follows the X of the instance.
        nodes: One for each pin. One more is the sink pin.
        values: Of this instance, in the parameters' units or with PySpice's, such as `2@u_Ohm`.

    Returns:
        The instance.

    Raises:
        InputError: If the nodes, a name or a unit do not suit the card.

    Example:
        from PySpice.Spice.Netlist import Circuit

        mg.add_to_pyspice(Circuit("stage"), mg.load("diode"), "1", ["a", 0, "dt"], rth=50)
    """
    pins = card.device.pins
    if len(nodes) - len(pins) not in ((0, 1) if card.device.with_sink else (0,)):
        raise InputError(f"X{name} got {len(nodes)} nodes for the pins {' '.join(pins)}", "give one node for each")
    changed = card.set({key: _plain(value) for key, value in values.items()})
    own = {key: changed.values[key] for key in map(card.resolve, values)}
    plain = export_name(card)
    (content,) = generate_usable(
        card, "ngspice", ExportOptions(keep=tuple(sorted(own)), sink_pin=len(nodes) > len(pins))
    ).values()
    # Two cards may share a name, and ngspice would silently take one of them.
    unique = f"{plain}_{hashlib.sha256(content).hexdigest()[:8]}"
    text = (
        content.decode()
        .replace(f"\n.subckt {plain} ", f"\n.subckt {unique} ")
        .replace(f"\n.ends {plain}\n", "\n.ends\n")
    )
    if f".subckt {unique} " not in circuit.raw_spice:
        circuit.raw_spice += "\n" + text
    return circuit.X(name, unique, *nodes, **{key: repr(value) for key, value in own.items()})


def _plain(value: Any) -> Value:
    """A PySpice value, such as 2@u_kOhm, as text with its unit, which must then suit the parameter."""
    if not hasattr(value, "prefixed_unit") or hasattr(value, "shape"):
        return value  # type: ignore[no-any-return]
    unit = value.unit.unit_suffix
    return f"{float(value)!r} {_PYSPICE_UNITS.get(unit, unit)}"


def pyspice_simulator(circuit: PySpiceCircuit, **options: Any) -> Any:
    """PySpice's simulator, mended so that it does not take ngspice's notes, such as those of gmin stepping, for errors.

    Args:
        circuit: The PySpice `Circuit`.
        options: Those of `circuit.simulator`, whose temperatures are in °C.

    Returns:
        The simulator.

    Raises:
        SimulationError: From its analyses, if ngspice fails or falls back on a transient.

    Example:
        from PySpice.Spice.Netlist import Circuit

        load = Circuit("load")
        load.I("1", 0, "a", 1e-3), load.R("1", "a", 0, 1e3)
        print(mg.pyspice_simulator(load, simulator="ngspice-subprocess"))
    """
    kind = options.pop("simulator", None) or _SIMULATORS[0]
    if kind not in _SIMULATORS:
        raise InputError(f"the simulator {kind!r} cannot run ngspice's subcircuits", f"use {' or '.join(_SIMULATORS)}")
    if kind == "ngspice-subprocess":
        simulator = circuit.simulator(simulator=kind, **options)
        simulator._spice_server = functools.partial(_run_program, options.get("spice_command") or require("ngspice"))
        return simulator
    options["ngspice_shared"] = _Forgiving(options.get("ngspice_shared") or _shared_library())
    return circuit.simulator(simulator=kind, **options)


def _run_program(command: str, spice_input: str) -> Any:
    """PySpice's own server stumbles on the notes that ngspice prints around its results."""
    from PySpice.Spice.NgSpice.RawFile import RawFile

    class Results(RawFile):  # type: ignore[misc]
        def _read_variable_data(self, data: bytes) -> None:  # PySpice's uses a function that NumPy has dropped
            kind, count = complex if self.flags == "complex" else float, self.number_of_variables
            table = np.frombuffer(data, kind, count * self.number_of_points).reshape(-1, count).T.copy()
            for variable in self.variables.values():
                variable.data = table[variable.index]

    done = subprocess.run([command, "-s"], input=spice_input.encode(), capture_output=True, check=False)
    head, mark, data = done.stdout.partition(f"Binary:{os.linesep}".encode())
    log = (done.stderr + head).decode(errors="replace")
    _refuse_failure(log)
    if not (mark and (points := re.search(r"@@@ [0-9]+ ([0-9]+)", log))):
        raise SimulationError(f"ngspice gave no result: {first_complaint(log)}")
    header = b"".join(line for line in head.splitlines(keepends=True) if _HEADER_LINE.match(line))
    return Results(header.replace(b"Warning", b"warning") + mark + data, int(points[1]))


def _shared_library() -> Any:
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    try:
        return NgSpiceShared.new_instance()
    except OSError as error:
        hint = 'install it (Debian: libngspice0-dev), or pass simulator="ngspice-subprocess"'
        raise MissingSimulatorError(f"cannot load libngspice: {error}\n  hint: {hint}") from None


class _Forgiving:
    """PySpice's one handle on libngspice, for this simulator alone: a run fails only if ngspice says so."""

    def __init__(self, shared: Any) -> None:
        self._shared = shared

    def __getattr__(self, name: str) -> Any:
        return getattr(self._shared, name)

    def load_circuit(self, text: str) -> None:
        from PySpice.Spice.NgSpice.Shared import NgSpiceCircuitError

        with contextlib.suppress(NgSpiceCircuitError):  # raised for any line with "error" in it, even the title
            self._shared.load_circuit(text)
        _refuse_failure(f"{self._shared.stderr}\n{self._shared.stdout}")

    def run(self, background: bool = False) -> None:
        from PySpice.Spice.NgSpice.Shared import NgSpiceCommandError

        with contextlib.suppress(NgSpiceCommandError):
            self._shared.run(background)
        _refuse_failure(f"{self._shared.stderr}\n{self._shared.stdout}")


def _refuse_failure(log: str) -> None:
    if _FAILURE.search(log):
        raise SimulationError(f"ngspice failed: {first_complaint(log)}")
