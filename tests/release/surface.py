"""Describes what users can rely on, as plain data, through the public interface alone.

`python -m tests.release.surface` prints the manifest of this version. Add what a release brings before saving it.
"""

import contextlib
import inspect
import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np
from click.testing import CliRunner

import modelgen as mg
from modelgen.cli import main

STORED = Path(__file__).with_name("stored")
# Members that the docs do not offer, and that may therefore change.
INTERNAL = {
    "Amplifier": "amplitude load_impedance source_impedance supply termination_warnings terminations with_transistor",
    "Bench": "at_other_values",
    "Card": "as_written device left_behind multiplicity origin thermal_resistance tnom_parameter unstated_tnom",
    "CheckResult": "by_card",
    "Model": "revision thermal bias_ranges bench_makers accepted_jumps device use_recipes",
    "Outcome": "share_of_limit",
}
SHIPPED = {"gummel_poon": ["gaas_hbt"], "hbt_gummel": ["algaas_3x30"], "hbv": ["inp_141ghz", "uva_nrl_1174"]}
STRUCTURES = ["cauer.toml", "foster.toml", "coupling.toml", "fingers.toml", "finger_row.toml"]
HBT = "gummel_poon --card gaas_hbt"
MULTIPLIER = "multiplier hbv --frequency 78GHz --power 1mW --z 1=20+100j --z 3=20+40j --harmonics 3"
FINGERS = "fingers fingers.toml --ib 0.4mA --vce 14 --points 15"
TWO_TONE = f"two-tone {HBT} --frequency 1.8GHz --ic 2mA --vce 3 --power -25dBm --spacing 1MHz --order 3"
STAGE = f"{HBT} --frequency 1.8GHz --ic 2mA --vce 3 --power -25dBm --harmonics 3"
STUDIES = [f"amplifier {STAGE}", f"load-pull {STAGE} --points 12", f"envelope {STAGE} --signal pi4-dqpsk --bits 8"]


def losses(released, now, path=""):
    """What `now` lacks or has changed. It may hold more, except that it may not require more."""
    if isinstance(released, dict) and isinstance(now, dict):
        return [
            loss
            for key, value in released.items()
            for loss in (losses(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"])
        ]
    if isinstance(released, list) and isinstance(now, list):
        if path.endswith("/must be given"):
            return [f"{path}: {name} is new" for name in now if name not in released]
        return [f"{path}: {name} is gone" for name in released if name not in now]
    return [] if released == now else [f"{path} was {released!r} and is {now!r}"]


def arguments(function):
    found, required = {}, []
    for position, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind is each.VAR_POSITIONAL else "**"] = {}
            continue
        found[name] = {} if each.kind is each.KEYWORD_ONLY else {"position": position}
        if each.kind is not each.POSITIONAL_ONLY:
            found[name]["by keyword"] = True
        if each.default is each.empty:
            required.append(name)
        else:
            found[name]["default"] = "a function" if inspect.isfunction(each.default) else repr(each.default)
    return found | {"must be given": required}


def members(instance):
    """An instance's, so that a field may become a property, and a class that is not exported may move or be renamed."""
    hidden = INTERNAL.get(type(instance).__name__, "").split()
    inherited = {*dir(Exception), *dir(dict)} if isinstance(instance, Exception | mg.Result) else ()
    found = {}
    for name in dir(instance):
        if not name.startswith("_") and name not in hidden:
            value = getattr(instance, name)
            found[name] = arguments(value) if inspect.ismethod(value) and name not in inherited else {}
    return found


def names():
    found = {}
    for name in mg.__all__:
        value = getattr(mg, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = {"bases": [base.__name__ for base in value.__mro__[1:-1]], "exit code": value.exit_code}
            if inspect.isfunction(value.__init__):
                found[name]["arguments"] = arguments(value)
        else:
            found[name] = {"arguments": arguments(value)} if callable(value) else {}
    return found


def objects():
    hbt, diode, fingers = mg.load("gummel_poon", "gaas_hbt"), mg.load("diode.py:model"), _fingers()
    circuit = mg.Circuit().voltage("v", "a", "0", 0.5).device("d", diode, "a 0 dt")
    amplifier = mg.Amplifier(hbt, 1.8e9, 2e-3, 3, 3e-6)
    checked = mg.check_baseline(diode, "baseline.json")
    point = mg.operating_point(hbt, {"b": "100uA", "c": 3})
    fitted = mg.fit("gummel.csv", refine=False)
    pumped = mg.multiplier(mg.load("hbv"), 78e9, [1e-3], {1: 20 + 100j, 3: 20 + 40j}, harmonics=3)
    collapse = mg.collapse(fingers, 4e-4, 14, points=15)
    curve, converted = (
        mg.power_sweep(amplifier, [1e-6], harmonics=3),
        mg.convert("stage.cir", "hot", heat="Q1", set={"rth": 200}, to="ngspice"),
    )
    modulated = mg.envelope(amplifier, mg.pi4_dqpsk(bits=8), harmonics=3)
    heated, estimated = (
        mg.run_conversion(converted),
        mg.fit("iv.csv", model="module.va", defines={"SCALE": 1}, free=["r"]),
    )
    instances = {
        "AC": mg.AC(1e6, 1),
        "Amplifier": amplifier,
        "Bench": mg.Bench("bench", circuit, mg.OperatingPoint(), ["i(v)"]),
        "Card": hbt,
        "CheckResult": checked,
        "CheckResult.outcomes[0]": checked.outcomes[0],
        "Circuit": circuit,
        "Fingers": fingers,
        "HarmonicBalance": mg.HarmonicBalance(1e6, 3),
        "InputError": mg.InputError("cause"),
        "Model": mg.Model("model"),
        "Noise": mg.Noise("a", 1e6, 1),
        "OperatingPoint": mg.OperatingPoint(),
        "Pulse": mg.Pulse(1, 1, 1, 1, 10),
        "Result": mg.solve(circuit, mg.OperatingPoint()),
        "Sine": mg.Sine(1, 1e6),
        "Sweep": mg.Sweep("v", 0, 1, 3),
        "Transient": mg.Transient(1e-6, 10),
        "collapse()": collapse,
        "collapse().onset": collapse.onset,
        "doctor()[0]": mg.doctor()[0],
        "envelope()": modulated,
        "envelope().heated": modulated.heated,
        "export_project()[0]": mg.export_project("project.toml", "out")[0],
        "fit()": fitted,
        "fit().errors[0]": fitted.errors[0],
        "fit(free=...)": estimated,
        "fit(free=...).errors[0]": estimated.errors[0],
        "fit(free=...).estimates[0]": estimated.estimates[0],
        "fit_foster()": mg.fit_foster("zth.csv", rth=1.5),
        "load_pull()": mg.load_pull(amplifier, [50], harmonics=3),
        "multiplier()": pumped,
        "multiplier().points[0]": pumped.points[0],
        "operating_point()": point,
        "operating_point().pi": point.pi,
        "operating_point().tee": point.tee,
        "power_sweep()": curve,
        "run_conversion()": heated,
        "run_conversion().devices[0]": heated.devices[0],
        "sweep()": mg.sweep(hbt, "gummel", points=3),
        "two_tone()": mg.two_tone(amplifier, [1e6], order=3),
    }
    return {name: members(instance) for name, instance in instances.items()}


def _fingers():
    return mg.Fingers(mg.load("hbt_gummel", "algaas_3x30"), [[1500, 200], [200, 1500]])


def commands():
    context = click.Context(main, **main.context_settings)
    every = {"modelgen": main} | {name: main.get_command(context, name) for name in main.list_commands(context)}
    return {name: _command(command, context) for name, command in every.items()}


def _command(command, context):
    found, required = {}, []
    positional = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.get_params(context):
        spellings = [f"argument {positional.index(each) + 1}"] if each in positional else each.opts
        facts = {"takes a value": not getattr(each, "is_flag", False)}
        if each.multiple or each.nargs < 0:
            facts["repeats"] = True
        if type(each.default) in (str, int, float):
            facts["default"] = each.default
        if isinstance(each.type, click.Choice):
            facts["choices"] = list(each.type.choices)
        found |= dict.fromkeys(spellings, facts)
        required += spellings[-1:] if each.required else []
    return found | {"must be given": required}


def _run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def exit_codes():
    check = "check diode.py:model --simulator ngspice"
    lines = ["list", "nonsense", "show nothing", "list --nonsense", f"{check} --set n=1.1 --baseline baseline.json"]
    found = {line: _run(line).exit_code for line in lines}
    with patch.dict("os.environ", PATH=""):
        return found | {f"{check}, with no ngspice on the path": _run(check).exit_code}


def _keys(value, path=""):
    if isinstance(value, dict):
        return {key for name, each in value.items() for key in (f"{path}.{name}", *_keys(each, f"{path}.{name}"))}
    return {key for each in value for key in _keys(each, f"{path}[]")} if isinstance(value, list) else set()


def json_keys():
    lines = ["check diode.py:model --simulator ngspice", f"op {HBT} --bias b=100uA --bias c=3", "op hbv --bias p=1"]
    lines += [MULTIPLIER, FINGERS, TWO_TONE, *STUDIES]
    lines += ["convert stage.cir --heat Q1 --set rth=200 --to ngspice --run -o hot"]
    lines += [
        "fit module.va iv.csv -D SCALE=1 --free r -o heater.toml",
        "fit hbt_gummel gummel.csv --no-refine -o hbt.toml",
    ]
    return {line: sorted(_keys(json.loads(_run(f"{line} --json -").stdout))) for line in lines}


def csv_headings():
    """Each heading with its column, since a spreadsheet reads by position."""
    sweeps = [
        f"{HBT} gummel",
        f"{HBT} output --bias b=10uA,20uA",
        f"{HBT} sparams --bias b=10uA --bias c=3",
        f"{HBT} sparams --bias b=10uA,20uA --bias c=3",
        "hbt_gummel gummel",
        "hbv iv",
        "hbv cv",
    ]
    lines = [*(f"sweep {each} --points 3" for each in sweeps), MULTIPLIER, FINGERS, TWO_TONE, *STUDIES]
    headings = {line: _run(f"{line} --csv -").stdout.splitlines()[0].split(",") for line in lines}
    return {line: {name: column for column, name in enumerate(row)} for line, row in headings.items()}


def _shipped_and_structures():
    cards = {f"{model} {card}": mg.load(model, card) for model, cards in SHIPPED.items() for card in cards}
    return cards | {name: mg.load(name) for name in (*SHIPPED, *STRUCTURES)}


def models():
    return {
        name: {"pins": re.search(r"Pins: (.*)", _run(f"show {name}").stdout)[1], "parameters": mg.load(name).spellings}
        for name in (*SHIPPED, *STRUCTURES)
    }


def exports():
    found = {}
    for label, card in _shipped_and_structures().items():
        variants = {"": {}}
        if " " in label:
            variants[" --freeze --sink-pin"] = {"freeze": True, "sink_pin": True}
        for flags, options in variants.items():
            files = mg.export(card, "out", **options)
            found[label + flags] = {path.name: interface(path) for path in files}
    return found


def interface(path):
    """The name, pins and settable parameters of an exported module or subcircuit."""
    text = Path(path).read_text()
    if Path(path).suffix == ".va":
        name, pins = re.search(r"^module (\w+)\s*\((.*?)\);", text, re.MULTILINE | re.DOTALL).groups()
        return {
            "name": name,
            "pins": " ".join(pins.replace(",", " ").split()),
            "parameters": re.findall(r"\bparameter +(?:real|integer) +(\w+)", text),
            "aliases": dict(re.findall(r"\baliasparam +(\w+) *= *(\w+)", text)),
        }
    # The parameters that cannot be set follow a comment, which ends this match.
    name, pins, settable = re.search(r"^\.subckt (\w+) (.*)\n((?:\+.*\n)*)", text, re.MULTILINE).groups()
    return {"name": name, "pins": pins, "parameters": re.findall(r"(\w+)=", settable)}


def numbers():
    """What the stored cards and structures hold, and what they give in the reference solver."""
    found = {}
    for model, file in (("gummel_poon", "card.toml"), ("hbt_gummel", "fitted.toml"), ("gummel_poon", "vendor.lib:QV")):
        card = mg.load(model, file)
        point = mg.operating_point(card, {"b": "20uA", "c": 2})
        found[file] = card.values | {"I(c)": point.currents["c"], "V(b)": point.voltages["b"], "T": point.temperature}
    for file, pins in (("cauer.toml", "a 0"), ("foster.toml", "a 0"), ("coupling.toml", "a b 0")):
        card = mg.load(file)
        circuit = mg.Circuit().current("p", "0", "a", 0, 1).device("x", card, pins)
        result = mg.solve(circuit, mg.AC(1, 3, 1))
        rises = {f"|{name}| {n}": z for name in ("v(a)", "v(b)") for n, z in enumerate(np.abs(result.get(name, [])))}
        found[file] = card.values | rises
    for file in ("fingers.toml", "finger_row.toml"):
        result = json.loads(_run(f"fingers {file} --ib 0.2mA --vce 3 --points 4 --json -").stdout)
        ends = {f"{key} {n}": each for key in ("currents", "temperatures") for n, each in enumerate(result[key][-1])}
        found[file] = mg.load(file).values | ends
    return found


def project():
    return {
        entry.name: {path.name: interface(path) for path in entry.files}
        for entry in mg.export_project("project.toml", "project")
    }


def module_project():
    """A Verilog-A model, with its options as a project's keys."""
    (entry,) = mg.export_project("module_project.toml", "module")
    return {path.name: interface(path) for path in entry.files}


SECTIONS = [names, objects, commands, exit_codes, json_keys, csv_headings, models, exports, module_project]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(STORED, ".", dirs_exist_ok=True)
        manifest = {section.__name__: section() for section in (*SECTIONS, numbers, project)}
    print(json.dumps({"version": mg.__version__} | manifest, indent=1))
