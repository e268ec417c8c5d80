"""Draws the figures of the docs: `make figures`."""

import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.cli import main as modelgen
from modelgen.cli.reports import plots
from modelgen.cli.reports.envelope_plots import plot_envelope
from modelgen.cli.reports.figures import save_figure
from modelgen.models.catalog import load_structure
from modelgen.studies.multiplier.multiplier import MultiplierResult

HERE = Path(__file__).parent


def main() -> None:
    inp, gaas = mg.load("hbv", "inp_141ghz"), mg.load("hbv", "uva_nrl_1174")
    swept = mg.multiplier(
        inp, 47e9, np.linspace(0.02, 0.63, 62), {1: 20 + 159j, 3: 42 + 69j}, input_loss=1, output_loss=1
    )
    figure = plots.plot_multiplier(swept)
    for axes, value in zip(figure.axes, (42.8, 170), strict=False):
        axes.plot(630, value, "k*", ms=11, label="the paper")
        axes.legend()
    save_figure(figure, HERE / "inp_141ghz.png")

    powers = np.linspace(0.01, 0.08, 8)
    heated, cold = (
        MultiplierResult([mg.multiplier(card, 78e9, power, optimize=True).points[0] for power in powers], {})
        for card in (gaas, gaas.set(rth=0))
    )
    figure = plots.plot_multiplier(heated)
    figure.axes[0].plot(1e3 * powers, [100 * point.efficiency for point in cold.points], "--", label="diode, rth = 0")
    figure.axes[2].axhline(480, color="k", ls=":", label="the paper's highest")
    for axes in figure.axes:
        axes.legend()
    save_figure(figure, HERE / "uva_nrl_1174.png")

    fingers = load_structure(HERE.parent.parent / "examples" / "fingers.toml")
    save_figure(plots.plot_collapse(mg.collapse(fingers, 4e-4, 14, points=141)), HERE / "collapse.png")
    draw_envelopes()
    draw_tutorials()


def draw_tutorials() -> None:
    """Each picture is the one that the tutorial's own command plots."""
    for page in sorted((HERE.parent / "tutorials").glob("*.md")):
        text = page.read_text()
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            for source, name in re.findall(r"(?s)```python\n(# (\S+)\n.*?)```", text):
                Path(name).write_text(source)
            line, plot = re.search(r"(?m)^modelgen (.*--plot (\S+).*)", text).groups()
            for arguments in ("examples", line):
                modelgen(shlex.split(arguments), standalone_mode=False)
            shutil.copy(plot, HERE / re.search(r"figures/(\w+\.png)", text)[1])


def draw_envelopes() -> None:
    examples = HERE.parent.parent / "examples"
    fet = mg.with_thermal_network(mg.load(examples / "fet.py", examples / "power_fet.toml"), examples / "mounting.toml")
    for name, signal, current, dbm in (("dqpsk", mg.pi4_dqpsk(), 0.3, 13.35), ("pulse", mg.pulse_train(), 0.06, 6)):
        stage = mg.Amplifier(fet, 835e6, current, 8, 1e-3 * 10 ** (dbm / 10), load=24, ambient=290, zl={0: 0})
        save_figure(plot_envelope(mg.envelope(stage, signal, harmonics=4)), HERE / f"envelope_{name}.png")

    stage = mg.Amplifier(mg.load(HERE.parent.parent / "examples" / "fet.py"), 2e9, 80e-3, 5, 1e-2, zl={0: 0})
    save_figure(plots.plot_power_sweep(mg.power_sweep(stage, np.logspace(-4.5, -1.8, 28))), HERE / "power_sweep.png")
    save_figure(plots.plot_load_pull(mg.load_pull(stage)), HERE / "load_pull.png")


if __name__ == "__main__":
    main()
