"""What was read from a large module is kept, and never stands for anything but a fresh read."""

import json
import zlib
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.frontends.veriloga import cache, module_reader
from modelgen.frontends.veriloga.module_reader import read_module
from tests.frontends.veriloga.test_exports import UNDECLARED
from tests.support import write

RESISTOR = """`include "size.h"
module r(a); inout a; electrical a; parameter real g = `SIZE; analog I(a) <+ g * V(a); endmodule
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MODELGEN_CACHE", str(tmp_path / "kept"))
    monkeypatch.setattr(cache, "FEWEST_TOKENS", 0)
    Path("headers").mkdir()
    write("headers/size.h", "`ifndef SIZE\n`define SIZE 2\n`endif\n")
    write("r.va", RESISTOR)
    return tmp_path / "kept"


@pytest.fixture
def parses(monkeypatch):
    calls, parse = [], module_reader.parse_tokens
    monkeypatch.setattr(module_reader, "parse_tokens", lambda *given: calls.append(1) or parse(*given))
    return calls


def size(**options):
    return mg.Card(read_module("r.va", include_folders=["headers"], **options)).values["g"]


def test_a_second_read_parses_nothing_and_gives_the_same_device(parses):
    first, second = (read_module(write("plain.va", UNDECLARED)) for _ in range(2))
    assert len(parses) == 1 and first is not second
    assert vars(first) == vars(second)
    files = [generate(mg.Card(each), "veriloga", ExportOptions()) for each in (first, second)]
    assert files[0] == files[1]


def test_hidden_state_and_refusals_are_kept(parses):
    body = "if (V(a) > 1) on = 1; I(a) <+ V(a) * (1 + on);"
    write("latch.va", f"module l(a); inout a; electrical a; integer on; analog begin {body} end endmodule")
    write("broken.va", "module b(a);\ninout a; electrical a; analog I(a) <+ unknown; endmodule")
    for _ in range(2):
        with pytest.raises(mg.InputError, match="hidden state"):
            mg.Card(read_module("latch.va"))
        with pytest.raises(mg.InputError, match="broken.va:2.*unknown"):
            read_module("broken.va")
    assert len(parses) == 2


def test_each_change_of_the_input_is_seen(parses, monkeypatch):
    assert [size(), size(defines={"SIZE": "3"}), size(), len(parses)] == [2, 3, 2, 2]
    write("headers/size.h", "`define SIZE 4\n")
    assert size() == 4
    write("size.h", "`define SIZE 5\n")  # it now comes before the other
    assert size() == 5
    Path("size.h").unlink()
    assert size() == 4
    parses.clear()
    monkeypatch.setattr(cache, "_READER", ["another version"])
    assert size() == 4 and parses


def with_table(*rows):
    return lambda data: zlib.compress(b"{}\n" + json.dumps(rows).encode())


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-3],
        lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
        with_table([":record", "pathlib", "Path", {}]),
        with_table([":record", "modelgen.core.files", "write_file", {}]),
        with_table([":leaf", "const", "print(1)", 0]),
        with_table(["add", 5, 6]),
    ],
)
def test_a_damaged_entry_is_rebuilt(damage, folder, parses):
    size()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [size(), size(), len(parses)] == [2, 2, 2]


def test_a_folder_that_cannot_be_made_is_no_error(monkeypatch):
    monkeypatch.setenv("MODELGEN_CACHE", "r.va/kept")
    assert size() == 2


def test_the_oldest_entries_go_and_other_files_stay(folder, monkeypatch):
    size()
    (oldest,) = folder.iterdir()
    monkeypatch.setattr(cache, "MOST_BYTES", 1.5 * oldest.stat().st_size)
    (folder / "notes.txt").write_text("mine" * 1000)
    size(defines={"SIZE": "3"})
    assert not oldest.exists() and len(list(folder.iterdir())) == 2


def test_a_small_module_is_not_kept(folder, monkeypatch):
    monkeypatch.setattr(cache, "FEWEST_TOKENS", 10_000)
    assert size() == 2 and not folder.exists()
