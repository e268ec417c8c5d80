"""Gives ngspice a staged deck and commands of our own."""

import re
from collections.abc import Sequence
from pathlib import Path

from modelgen.core.errors import SimulationError, TimeLimitError
from modelgen.simulation.drivers.process import first_complaint, require, run
from modelgen.studies.circuit.deck.staging import INIT_FILE, MAIN, StagedDeck

_SCRIPT, _LOG, _LISTING = "commands.cir", "ngspice.log", "listing.txt"
# After these ngspice goes on, with a circuit that is not the user's, and exits with 0.
_COMPLAINT = re.compile(
    r"(?im)^.*(?:^error\b(?!: bad type given for option)|simulation\(s\) aborted|simulation interrupted|"
    r"timestep too small|^doanalyses:|"
    r"circuit not parsed|no circuits? loaded|aren't any circuits|can't find model|unable to find definition).*$"
)
_OWN_SETTINGS = ("set filetype=binary", "set num_threads=1", "unset interp", "unset appendwrite", "unset ngdebug")


def converse(deck: StagedDeck, folder: Path, commands: Sequence[str], time_limit: float) -> str:
    """Read the circuit, give the commands, and return all that ngspice printed."""
    deck.write(folder)
    (folder / INIT_FILE).write_text("\n".join([*deck.settings, ""]), "utf-8")  # the folder is also ngspice's home
    script = [
        "* commands",
        ".control",
        *_OWN_SETTINGS,
        f"source {MAIN}",
        *commands,
        "quit",
        ".endc",
        "",
    ]
    (folder / _SCRIPT).write_text("\n".join(script), "utf-8")
    try:
        return run([require("ngspice"), "-b", _SCRIPT], folder, _LOG, time_limit)
    except TimeLimitError:
        raise
    except SimulationError:
        refuse_complaints(deck, (folder / _LOG).read_text(errors="replace"))
        raise


def refuse_complaints(deck: StagedDeck, log: str) -> None:
    """Raises the first error that ngspice printed, in its own words."""
    if missing := next((error for name, error in deck.missing.items() if name in log), None):
        raise missing
    if found := _COMPLAINT.search(log):
        lines = [" ".join(line.split()) for line in log[found.start() :][:3000].splitlines() if line.strip()]
        said = " ".join(line[:160] for line in lines[: 3 if found[0].lower().startswith("error on") else 1])
        if re.search(r"(?i)(?:in line \d+|from line)\s*$", found[0]):  # which it quotes next
            said = ": ".join(line[:160] for line in lines[:2])
        elif "aborted" in found[0] and (tried := re.findall(r"(?i)\w+ stepping failed", log)):
            said = f"{tried[-1]}, so it found no operating point"
        elif "fatal error" in found[0]:  # whose cause comes before it
            said = " ".join(" ".join(log[: found.start()].strip().splitlines()[-2:]).split())[-300:] or said
        raise SimulationError(f"ngspice says: {said}")


def listing(deck: StagedDeck, folder: Path, time_limit: float, before: Sequence[str] = ()) -> list[str]:
    """The deck's lines as ngspice will run them: flattened, evaluated and in lower case.

    It is for reading. It does not always run again, and a card whose values follow `temper` is cut short in it.
    """
    (folder / _LISTING).unlink(missing_ok=True)
    log = converse(deck, folder, [*before, f"listing r > {_LISTING}"], time_limit)
    refuse_complaints(deck, log)
    text = (folder / _LISTING).read_text(errors="replace") if (folder / _LISTING).exists() else ""
    if not (lines := [line.strip() for line in text.splitlines() if line.strip() and line[0] != "*"]):
        raise SimulationError(f"ngspice read no circuit: {first_complaint(log)}")
    return lines
