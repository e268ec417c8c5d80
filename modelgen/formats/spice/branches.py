"""The .if blocks that are open at a line of a library."""

import re
from dataclasses import dataclass, replace

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError
from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.scope import Guard, Scope
from modelgen.formats.spice.statements import Statement

_LINE = re.compile(r"(?is)\.(if|else\s*if|elif|else|endif)(?!\w)(.*)")


@dataclass(frozen=True)
class Branches:
    blocks: tuple[tuple[Guard, ...], ...] = ()  # from the outermost: the tests so far in each

    @property
    def guards(self) -> tuple[Guard, ...]:
        return tuple(guard for block in self.blocks for guard in block)

    def after(self, line: Statement, scope: Scope) -> "Branches | None":
        """None if the line is no part of an .if."""
        if not (found := _LINE.match(line.text)):
            return None
        word, text = found[1].lower(), re.sub(r"(?<![<>=!])=(?!=)", "==", found[2].strip()).replace("<>", "!=")
        if word == "endif":
            return Branches(self.blocks[:-1])
        test = () if word == "else" else (Guard(Pair(".if", f"({text})", line, 0), scope),)
        if test and not text:
            hint = "keep only the branch you want"
            scope.doubtful[line] = InputError("the condition of this block cannot be read", hint, line.place())
        if len(self.guards) > 10 * MAX_NESTING:
            raise InputError(f"over {10 * MAX_NESTING:,} conditions lead to this line", "add .endif", line.place())
        if word == "if" or not self.blocks:
            return Branches((*self.blocks, test))
        return Branches((*self.blocks[:-1], (*(replace(each, wanted=False) for each in self.blocks[-1]), *test)))
