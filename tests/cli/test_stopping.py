"""Real commands, stopped by real signals, and with nowhere to write."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.simulation.drivers.process import SimulatorThreads, require, run

COMMAND = [sys.executable, "-m", "modelgen"]
ENDLESS = "* endless\nv1 a 0 sin(0 1 1g)\nr1 a 0 1\n.tran 1p 1 0.999999\n.print tran v(a)\n.end\n"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and writes to /dev/full")


def started_with(scratch: Path) -> dict[int, str]:
    """The living processes whose temporary folder is in `scratch`."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if f"TMPDIR={scratch}".encode() in (entry / "environ").read_bytes():
                found[int(entry.name)] = (entry / "comm").read_text().strip()
        except OSError:
            continue
    return found


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def command(*arguments, cwd, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([*COMMAND, *arguments], cwd=cwd, text=True, timeout=100, check=False, **options)


@on_linux
@pytest.mark.parametrize(
    ("arguments", "number", "send", "busy"),
    [
        ("check --json out.json", signal.SIGINT, os.killpg, lambda names: "ngspice" in names),
        ("check --project p.toml --jobs 2", signal.SIGTERM, os.kill, lambda names: "ngspice" in names),
        ("check --project p.toml --jobs 2", signal.SIGINT, os.killpg, lambda names: len(names) >= 4),
    ],
    ids=["check", "busy workers", "starting workers"],
)
def test_a_signal_leaves_nothing(tmp_path, arguments, number, send, busy):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    (tmp_path / "p.toml").write_text("".join(f'[[device]]\nmodel = "hbv"\nname = "d{n}"\n' for n in range(20)))
    with subprocess.Popen(
        [*COMMAND, *arguments.split(), "--simulator", "ngspice"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: busy(list(started_with(scratch).values())))
        finally:
            send(process.pid, number)
        errors = process.communicate(timeout=20)[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors and "Warning" not in errors
    wait_until(lambda: not started_with(scratch), 5)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["p.toml", "scratch"]


def test_an_interrupt_in_python_ends_the_threads_simulators(tmp_path):
    (tmp_path / "deck.cir").write_text(ENDLESS)
    with pytest.raises(KeyboardInterrupt), SimulatorThreads(1) as pool:
        jobs = [pool.submit(run, [require("ngspice"), "-b", "deck.cir"], tmp_path, "log", 20) for _ in range(3)]
        wait_until(lambda: pool.programs)
        raise KeyboardInterrupt
    assert [process.returncode for process in pool.programs] == [-signal.SIGKILL]
    assert jobs[-1].cancelled()


def test_a_closed_pipe_does_not_cost_the_report(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = command("op", "hbv", "--json", "op.json", cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0
    assert json.loads((tmp_path / "op.json").read_text())["temperature"] == pytest.approx(300.15)


@on_linux
def test_a_full_disk_is_an_error_and_keeps_the_old_file(tmp_path):
    with open("/dev/full", "w") as full:
        done = command("sweep", "hbv", "iv", cwd=tmp_path, stdout=full)
    assert (done.returncode, done.stderr) == (2, "error: cannot write to standard output: No space left on device\n")

    (tmp_path / "iv.csv").write_text("old")
    done = command(
        *("sweep", "hbv", "iv", "--csv", "iv.csv", "--force"),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert done.returncode == 2 and "free some space" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_write_protected_file_stays_even_with_force(tmp_path):
    card = mg.load("hbv")
    first, last = mg.export(card, tmp_path)
    before = first.read_bytes(), last.read_bytes()
    last.chmod(0o444)
    with pytest.raises(mg.InputError, match="write-protected"):
        mg.export(card.set({"rth": 1.0}), tmp_path, force=True)
    assert (first.read_bytes(), last.read_bytes()) == before


@pytest.mark.parametrize("folder", ["loop", "file", "x" * 300], ids=["loop", "file", "long"])
def test_an_impossible_path_is_refused(tmp_path, folder):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "file").touch()
    with pytest.raises(mg.InputError, match="cannot write the file"):
        mg.export(mg.load("hbv"), tmp_path / folder)


def test_an_undefined_output_is_said_in_words(tmp_path):
    (tmp_path / "root.py").write_text(
        "import sympy, modelgen\nmodel = modelgen.Model('root')\na, b = model.pins('a b')\n"
        "model.define('root', sympy.sqrt(a - b), output=True)\nmodel.current(a, b, a - b)\n"
    )
    done = command("op", "root.py", "--bias", "a=-1", cwd=tmp_path)
    assert done.stdout.splitlines()[-1].split() == ["root", "not", "defined"]
    assert done.stderr == "warning: root is not defined at this bias\n"
