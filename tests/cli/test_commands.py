import re

import pytest

from tests.support import EXAMPLES, cli, write


@pytest.mark.parametrize(
    "command, message",
    [
        ("export gumel_poon -o .", "did you mean gummel_poon"),
        ("export hbv --set aera=1 -o .", "did you mean area"),
        ("export hbv --set nb=0 -o .", "(0, inf)"),
        ("export hbv --set nb -o .", "NAME=VALUE"),
        ("export hbv --set area=3V -o .", "the unit m^2"),
        ("export hbv --card inp_141 -o .", "did you mean inp_141ghz"),
        ("export hbv --card gaas_hbt -o .", "a card of gummel_poon"),
        ("export hbv --keep nothing -o .", "no parameter"),
        (f"export gummel_poon --card {EXAMPLES}/parts.lib -o .", "parts.lib:NAME"),
        ("check hbv --exported nowhere", "no such export"),
        ("list nothing.lib", "cannot read"),
        ("exprot", "did you mean export"),
        ("op hbv --bias q=1", "its pins are p n"),
        ("sweep gummel_poon output", "--bias b="),
        ("multiplier hbv --frequency 78GHz --power 1mW", "--z 1="),
        ("multiplier hbv --frequency 78Gz --power 1mW", "cannot read"),
    ],
)
def test_bad_input_gets_a_remedy_and_exit_code_2(command, message):
    assert message in cli(command, 2).output


def test_show_marks_where_each_value_comes_from():
    output = cli("show hbv --card inp_141ghz --set nb=6").output
    for row in (r"nb +6 +--set", r"nd +1e\+23 +m\^-3 +card: literature", r"e0 +4200000 +V/m +default"):
        assert re.search(row, output)


def test_list():
    assert "inp_141ghz" in cli("list").output
    assert re.search(r"POWER_P +PNP AKO:POWER_N .*parts.lib:5", cli(f"list {EXAMPLES}/parts.lib").output)


def test_a_report_replaces_only_an_earlier_report():
    for option in ("--json", "--csv", "--plot"):
        command = f"multiplier hbv --frequency 78GHz --power 1mW --z 1=20+100j --z 3=20+40j --harmonics 3 {option} "
        cli(command + write("notes.png", "my notes"), 2)
        for _ in range(2):
            cli(f"{command} {option[2:]}.png")
