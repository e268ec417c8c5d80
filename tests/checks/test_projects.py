from pathlib import Path

import pytest
from dask.distributed import Client

import modelgen as mg
from tests.support import EXAMPLES, cli, write

PROJECT = """format = 1
to = ["ngspice"]
[[device]]
model = "gummel_poon"
card = "parts.lib:missing"
[[device]]
model = "gummel_poon"
card = "parts.lib:good"
set = { rth = 100 }
[[device]]
model = "hbv"
name = "GOOD"
"""


def test_one_bad_card_does_not_stop_the_rest():
    write("lib/parts.lib", ".model good npn")
    output = cli(f"export --project {write('lib/project.toml', PROJECT)} --jobs 2 -o out", 2).output
    assert "no card named 'missing'" in output and "both named" in output
    assert [path.name for path in Path("out").iterdir()] == ["good.lib"]


@pytest.mark.slow
def test_a_project_runs_on_a_dask_cluster():
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        exported = mg.export_project(EXAMPLES / "project.toml", "out", executor=client.get_executor())
        checked = mg.check_project(EXAMPLES / "project.toml", exported="out", executor=client.get_executor())
    assert [len(entry.files) for entry in exported] == [2, 2] and all(entry.check.passed for entry in checked)
