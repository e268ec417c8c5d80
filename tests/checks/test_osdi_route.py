"""`check` on an ngspice that loads OSDI, where it runs the compiled model beside the subcircuit."""

import json

import pytest

from tests.support import EXAMPLES, cli


@pytest.mark.parametrize(
    "subject",
    ["", "--project {}/project.toml --jobs 2", "{}/fet.py:model", "{}/gan_fet.py:model", "{}/fingers.toml"],
    ids=["shipped cards", "project", "fet", "gan_fet", "fingers"],
)
def test_the_check_passes_by_both_routes(subject, osdi_ngspice):
    report = json.loads(cli(f"check {subject.format(EXAMPLES)} --simulator ngspice --json -").stdout)
    assert {row["simulator"] for row in report["results"] if row["verdict"] == "pass"} >= {"ngspice", "ngspice-osdi"}
