"""IC-CAP .mdm files."""

import re
from collections.abc import Iterator

from modelgen.errors import InputError
from modelgen.fitting.block import Block, add_row, read_cell, start_block
from modelgen.fitting.columns import TEMPERATURE, VOLTAGES, read_heading
from modelgen.text.units import NUMBER


def mdm_blocks(path: str, lines: list[str]) -> Iterator[Block]:
    block, temperature, is_open = None, None, False
    constants: dict[str, float] = {}
    compliance: dict[str, float] = {}
    for number, line in enumerate(lines, 1):
        words, place = line.partition("!")[0].split(), f"{path}:{number}"
        if not words:
            continue
        keyword, named = words[0].upper(), read_heading(words[words[0].upper() == "ICCAP_VAR" and len(words) > 1])
        if keyword in ("BEGIN_DB", "END_DB"):
            block, is_open = None, keyword == "BEGIN_DB"
        elif keyword.startswith("#"):
            cells = " ".join(words).lstrip("# ").split()
            block = start_block(
                place, cells, {i: column for i, cell in enumerate(cells) if (column := read_heading(cell))}
            )
            block.constants, block.temperature, block.compliance = dict(constants), temperature, compliance
            yield block
        elif block:
            if len(words) != len(block.headings):
                raise InputError(
                    f"this row has {len(words)} values for {len(block.headings)} columns",
                    "is the file cut short?",
                    place,
                )
            add_row(block, place, words)
        elif (
            named
            and named.quantity == TEMPERATURE
            and (stated := re.search(rf"[\s\"]({NUMBER})\s*([CK]?)[\s\"]*$", " ".join(words)))
        ):
            temperature = float(stated[1]), stated[2]
        elif named and named.quantity in VOLTAGES and keyword == "ICCAP_VAR" and len(words) > 2:
            constants[named.quantity] = read_cell(words[2], place, words[1])
        elif named and named.quantity in ("vb", "vc", "ve") and len(words) > 5 and re.fullmatch(NUMBER, words[5]):
            compliance[f"i{named.quantity[1]}"] = abs(float(words[5]))
    if is_open:
        raise InputError("the last BEGIN_DB has no END_DB", "is the file cut short?", path)
