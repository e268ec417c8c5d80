"""The example's buck converter, heating itself within a transient."""

import tempfile
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.constants import ROOM_TEMPERATURE
from modelgen.simulation.drivers import ngspice
from tests.support import EXAMPLES

DECK = EXAMPLES / "buck.cir"
THERMAL = {"rth": 40, "cth": 1e-6}  # assumed; the heat capacity is tiny, so that 40 periods settle it


def settled_temperatures(route: str) -> dict[str, float]:
    """In K: the means of the thermal nodes over the last five periods."""
    with tempfile.TemporaryDirectory() as scratch:
        mg.convert(DECK, scratch, heat="all", set=THERMAL, to=route)
        raw, _ = ngspice.run_deck(Path(scratch), Path(scratch, DECK.name).read_text("utf-8"))
    times = np.linspace(raw["time"][-1] - 5e-5, raw["time"][-1], 5001)
    return {
        name: ROOM_TEMPERATURE + float(np.interp(times, raw["time"], raw[f"v(dt_{name})"]).mean())
        for name in ("m1", "m2")
    }


def held_temperatures() -> dict[str, float]:
    """In K, by `temperatures`, which runs ngspice's own devices."""
    (case,) = mg.temperatures(DECK, heat="all", set=THERMAL).cases
    return {device.name: device.signal_temperature for device in case.devices}
