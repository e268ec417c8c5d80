"""The ways to run an export: which simulator takes which target's files."""

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from modelgen.compiler.backends.portable.subcircuit import with_gmin
from modelgen.compiler.backends.veriloga.device_names import module_name
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.targets import TARGETS
from modelgen.core.card import Card
from modelgen.core.errors import ModelgenError
from modelgen.frontends.symbolic.model import Model
from modelgen.simulation.circuits.analyses import OperatingPoint
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import c_compiler, ngspice, openvaf, vacask
from modelgen.simulation.drivers.process import TIME_LIMIT, locate
from modelgen.simulation.drivers.sampling import Vectors

FIRST_OSDI_VERSION = 42


def _library(stem: str) -> str:
    """Named after the module, because a resistor.osdi beside the deck would hide VACASK's own."""
    return f"{module_name(stem)}.osdi"


@dataclass(frozen=True)
class Route:
    name: str
    target: str
    programs: tuple[str, ...]  # the simulator first
    mode: str = ""  # ngspice's, for another program's syntax

    @property
    def installed(self) -> bool:
        return all(map(locate, self.programs))

    @property
    def driver(self) -> ModuleType:
        return vacask if "vacask" in self.programs else ngspice

    def deck(self, bench: Bench, names: Mapping[str, str], options: str | None = None) -> str:
        """`names` gives the name that each device was exported under."""
        stems = list(dict.fromkeys(names.values()))
        if self.driver is vacask:
            modules = {device: module_name(name) for device, name in names.items()}
            return vacask.write_deck(bench, modules, [_library(stem) for stem in stems], options)
        if self.target == "osdi":
            wrappers, libraries = ([stem + suffix for stem in stems] for suffix in ("_osdi.lib", ".osdi"))
            return ngspice.write_deck(bench, names, wrappers, libraries, options)
        return ngspice.write_deck(
            bench, names, [stem + TARGETS[self.target].suffixes[0] for stem in stems], (), options
        )

    def run(
        self,
        bench: Bench,
        names: Mapping[str, str],
        files: Mapping[str, bytes],
        folder: Path,
        time_limit: float = TIME_LIMIT,
        options: str | None = None,
    ) -> Vectors:
        deck_options = ngspice.tight_options(bench.analysis) if options is None else options
        for file, content in files.items():
            stem, suffix = Path(file).stem, Path(file).suffix
            (folder / file).write_bytes(with_gmin(content, deck_options) if self.mode else content)
            if suffix == ".va":
                (folder / _library(stem)).write_bytes(openvaf.compile_as_written(content.decode(errors="replace")))
        deck = self.deck(bench, names, options)
        raw, _ = self.driver.run_deck(folder, deck, time_limit, *filter(None, [self.mode]))
        return self.driver.probe_values(raw, bench.analysis, bench.probes)  # type: ignore[no-any-return]


NGSPICE = Route("ngspice", "ngspice", ("ngspice",))
VACASK = Route("vacask", "veriloga", ("vacask", "openvaf-r", "ld"))
NGSPICE_OSDI = Route("ngspice-osdi", "osdi", ("ngspice", "cc"))
PSPICE_MODE = Route("pspice-mode", "spice", ("ngspice",), "psa")
LTSPICE_MODE = Route("ltspice-mode", "spice", ("ngspice",), "ltpsa")
ROUTES = (NGSPICE, VACASK, NGSPICE_OSDI, PSPICE_MODE, LTSPICE_MODE)
SIMULATORS = {route.name: route for route in (NGSPICE, VACASK)}


def program_version(program: str) -> str:
    reader = {
        "ngspice": ngspice.version,
        "vacask": vacask.version,
        "openvaf-r": openvaf.version,
        "cc": c_compiler.version,
    }.get(program)
    with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
        try:
            return reader(Path(folder)) if reader else ""
        except ModelgenError:
            return "unknown"


def ngspice_loads_osdi() -> bool:
    return NGSPICE_OSDI.installed and _loads_osdi(locate("ngspice"))


@lru_cache
def _loads_osdi(path: str) -> bool:
    """A build may leave OSDI out, so try it on a compiled resistor."""
    release = re.match(r"\d+", program_version("ngspice"))
    if not release or int(release[0]) < FIRST_OSDI_VERSION:
        return False
    model = Model("trial")
    a, b = model.pins("a b")
    model.resistor(a, b, 2)
    circuit = Circuit().current("i", "0", "a", 1).device("x", Card(model), "a 0")
    bench = Bench("trial", circuit, OperatingPoint(), ["v(a)"])
    with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
        try:
            found = NGSPICE_OSDI.run(
                bench, {"x": "trial"}, generate(Card(model), "osdi", ExportOptions()), Path(folder)
            )
        except ModelgenError:
            return False
    return bool(abs(found["v(a)"][0] - 2) < 1e-6)
