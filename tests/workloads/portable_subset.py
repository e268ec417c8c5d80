"""Holds a file to the syntax that vendors' electrothermal models for PSpice use."""

import re

FUNCTIONS = {
    "V",
    "I",
    "EXP",
    "LOG",
    "SQRT",
    "PWR",
    "IF",
    "MIN",
    "MAX",
    "ABS",
    "TANH",
    "SINH",
    "SIN",
    "COS",
    "TAN",
    "ATAN",
}
_STATEMENT = re.compile(r"\.(SUBCKT|ENDS|PARAM|FUNC) |[RCLV]\S* \S+ \S+ (\S+|\{.*\})$|[EG]\S* \S+ \S+ VALUE=\{.*\}$")
_FORBIDDEN = re.compile(r"(?i)[?^&|!$]|(?<!PARAMS):|\*\*|==|\btemper\b|[-+*/] *-")


def statements(text):
    code = "\n".join(line for line in text.splitlines() if line and line[0] != "*")
    return code.replace("\n+", "").splitlines()


def faults(text):
    found = [f"too long: {line}" for line in text.splitlines() if len(line) > 132 or not line.isascii()]
    defined = set()
    for line in statements(text):
        if not _STATEMENT.match(line) or _FORBIDDEN.search(line) or line.count("(") != line.count(")"):
            found.append(f"outside the subset: {line}")
        head = re.match(r"\.FUNC (\w+)\((.*?)\)", line)
        calls = set(re.findall(r"(\w+)\(", line[head.end() if head else 0 :]))
        found += [f"unknown function {name}" for name in calls - FUNCTIONS - defined]
        if head:
            defined.add(head[1])
            found += [f"{head[1]} has too many arguments"] * (head[2].count(",") > 9)
            found += [f"{head[1]} reads a node"] * bool(calls & {"V", "I"})
    return found
