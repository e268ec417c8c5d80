"""The commands by task, and the example that ends each one's help."""

TASKS = {
    "Start": ("examples", "doctor", "list", "show"),
    "Export and prove a model": ("export", "check", "passes"),
    "Heat a circuit": ("temperatures", "convert", "fingers"),
    "Fit and plot a device": ("fit", "sweep", "op"),
    "Study an RF stage": ("amplifier", "load-pull", "two-tone", "envelope", "multiplier"),
}
COMMANDS = tuple(name for names in TASKS.values() for name in names)

_STAGE = "examples/fet.py --frequency 2GHz --ic 80mA --vce 5"
_ARGUMENTS = {
    "examples": "",
    "doctor": "",
    "list": "examples/parts.lib",
    "show": "gummel_poon --card gaas_hbt",
    "export": "diode --card rectifier_1a --set rth=40 -o out",
    "check": "examples/heat_sink.toml --report check.html",
    "passes": "examples/diode.py --to ngspice",
    "temperatures": "examples/stage.cir --set rth=200 --ambient 45C",
    "convert": "examples/stage.cir --heat Q1 --set rth=200 --set cth=1m -o hot",
    "fingers": "examples/fingers.toml --ib 0.4mA --vce 6",
    "fit": "hbt_gummel examples/gummel.csv -o my_hbt.toml",
    "sweep": "gummel_poon gummel --card gaas_hbt --csv gummel.csv",
    "op": "gummel_poon --card gaas_hbt --bias b=100uA --bias c=3",
    "amplifier": f"{_STAGE} --power -15dBm:0dBm:4",
    "load-pull": f"{_STAGE} --power 0dBm --points 30",
    "two-tone": f"{_STAGE} --power -10dBm --spacing 1MHz",
    "envelope": f"{_STAGE} --power -10dBm --signal pi4-dqpsk --bits 32",
    "multiplier": "hbv --card inp_141ghz --frequency 47GHz --power 500mW --z 1=20+159j --z 3=42+69j",
}


def example_lines(command: str) -> list[str]:
    """They run in an empty folder."""
    line = f"modelgen {command} {_ARGUMENTS[command]}".rstrip()
    return ["modelgen examples", line] if "examples/" in line else [line]
