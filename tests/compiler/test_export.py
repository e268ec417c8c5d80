import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from tests.support import EXAMPLES, ROOT, cli, write


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_hash_seed():
    for seed in "12":
        command = [sys.executable, "-m", "modelgen", "export", "--project", str(EXAMPLES / "shipped.toml"), "-o", seed]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": seed})
    first, second = ({path.name: path.read_bytes() for path in Path(seed).iterdir()} for seed in "12")
    assert len(first) == 8 and first == second


def test_the_header_says_what_the_file_is():
    for path in mg.export(mg.load("hbt_gummel"), "."):
        head = path.read_text()[:900]
        assert all(words in head for words in (mg.__version__, "no charges", "c b e dt", "Usage:", "isothermal"))


def test_inputs_and_hand_written_files_are_never_replaced():
    write("BD139.lib", ".model BD139 npn bf=80")
    assert "is an input" in cli("export gummel_poon --card BD139.lib:BD139 -o .", 2).output
    assert Path("BD139.lib").read_text() == ".model BD139 npn bf=80" and not Path("BD139.va").exists()
    write("hbv.va", "// mine")
    cli("export hbv -o .", 2)
    cli("export hbv -o . --force")
    cli("export hbv -o .")


@pytest.mark.parametrize("name, legal", [("2N3904", "m_2N3904"), ("BC847/PLP", "BC847_PLP"), ("../x", "x")])
def test_names_become_legal(name, legal):
    write("a.lib", f".model {name} npn")
    assert f"exported as {legal}" in cli(f"export gummel_poon --card a.lib:{name} -o out").output
    assert Path(f"out/{legal}.va").exists()


@pytest.mark.slow
def test_a_wheel_exports_and_checks_outside_the_checkout():
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", str(ROOT)],
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(Path("dist").glob("*.whl"))).extractall("site")
    script = "import modelgen as mg; assert 'site' in mg.__file__; c = mg.load('hbv', 'inp_141ghz')"
    script += "; mg.export(c, 'out'); assert mg.check(c, exported='out')"
    subprocess.run(
        [sys.executable, "-c", script], check=True, env=os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    )


def test_pyspice_through_the_real_library():
    from PySpice.Spice.Netlist import Circuit

    card, circuit = mg.load("gummel_poon", "gaas_hbt"), Circuit("stage")
    circuit.V("in", "in_", 0, "dc 1.5 ac 1 sin(1.5 0.1 1e8)")
    circuit.R("b", "in_", "b", 2e3)
    circuit.V("cc", "vcc", 0, 5)
    circuit.R("c", "vcc", "c", 200)
    mg.add_to_pyspice(circuit, card, "1", ["c", "b", 0, 0, "dt"], area=2)
    ours = mg.Circuit().voltage("in", "in", "0", 1.5, 1, mg.Sine(0.1, 1e8)).resistor("b", "in", "b", 2e3)
    ours.voltage("cc", "vcc", "0", 5).resistor("c", "vcc", "c", 200).device("q", card, "c b 0 0 dt", area=2)

    def simulator(*flags):
        made = mg.pyspice_simulator(circuit, temperature=27)
        made.options(*flags, reltol=1e-7)
        return made

    for result, analysis in (
        (simulator().operating_point(), None),
        (
            simulator("noopiter").operating_point(),
            None,
        ),  # straight to gmin stepping, whose notes PySpice takes for errors
        (simulator().dc(Vin=slice(1, 2, 0.25)), mg.Sweep("in", 1, 2, 5)),
        (simulator().ac("dec", 1, 1e3, 1.0000000001e9), mg.AC(1e3, 6, 1)),
    ):
        assert np.array(result["c"]) == pytest.approx(mg.solve(ours, analysis)["v(c)"], rel=1e-5)
    waves, expected = simulator().transient(step_time=2e-11, end_time=2e-8), mg.solve(ours, mg.Transient(2e-8, 21))
    assert np.interp(expected.axis, np.array(waves.time), np.array(waves["c"])) == pytest.approx(
        expected["v(c)"], abs=2e-3
    )


def diode_stage(title="stage", **values):
    from PySpice.Spice.Netlist import Circuit

    circuit = Circuit(title)
    circuit.I("b", 0, "c", 1e-3)
    mg.add_to_pyspice(circuit, mg.load("gummel_poon"), 1, ["c", "c", 0, 0, "dt"], **values)
    return circuit


@pytest.mark.parametrize("kind", ["ngspice-shared", "ngspice-subprocess"])
def test_pyspice_units_simulators_and_notes(kind):
    from PySpice.Unit import kilo, u_Degree, u_kOhm, u_pF

    circuit = diode_stage("An error amplifier", re=0.2 @ u_kOhm, cje=2 @ u_pF, bf=kilo(1), tnom=50 @ u_Degree)
    circuit.V("note", "n", 0, "pulse(0 1 1n)")  # ngspice notes on stderr that it has no DC value
    ours = mg.Circuit().current("b", "0", "c", 1e-3)
    ours.device("q", mg.load("gummel_poon"), "c c 0 0 dt", re=200, bf=1000, tnom=50)
    simulator = mg.pyspice_simulator(circuit, simulator=kind)
    simulator.options(reltol=1e-7)
    assert np.array(simulator.operating_point()["c"]) == pytest.approx(mg.solve(ours)["v(c)"], rel=1e-5)
    circuit.V("ac", "ac", 0, "dc 0 ac 2 90")
    assert np.array(mg.pyspice_simulator(circuit, simulator=kind).ac("lin", 3, 1, 3)["ac"]) == pytest.approx([2j] * 3)

    circuit.V("rival", "n", 0, 2)
    with pytest.raises(mg.SimulationError, match="ngspice failed"):
        mg.pyspice_simulator(circuit, simulator=kind).operating_point()


def test_pyspice_refusals():
    from PySpice.Unit import u_V

    with pytest.raises(mg.InputError, match="cannot read 'V'"):
        diode_stage(re=1 @ u_V)
    with pytest.raises(mg.InputError, match="xyce-serial"):
        mg.pyspice_simulator(diode_stage(), simulator="xyce-serial")
    circuit = diode_stage()
    circuit.X("2", "missing", "c", 0)
    with pytest.raises(mg.SimulationError, match="unknown subckt"):
        mg.pyspice_simulator(circuit).operating_point()
