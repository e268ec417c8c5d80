"""What a check found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Verdict = Literal["pass", "fail", "warning", "not applicable", "not run"]


@dataclass(frozen=True)
class Traces:
    """The reference's and the other party's values of each probe, and the error between them."""

    axis: np.ndarray
    axis_name: str
    expected: dict[str, np.ndarray]
    found: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    axis_unit: str = ""


@dataclass(frozen=True)
class Outcome:
    """One row of the table. `simulator` may also be "original", "probe", "baseline" or "built-in"."""

    card: str
    bench: str
    simulator: str
    verdict: Verdict
    error: float | None = None
    tolerance: float | None = None
    where: str = ""
    note: str = ""
    kept: str = ""  # the folder with a failed bench's deck and log
    curves: Traces | None = field(default=None, repr=False, compare=False)
    unsolved: bool = field(default=False, repr=False)  # the simulator took the circuit, and found no solution

    @property
    def share_of_limit(self) -> float:
        """-1 if nothing was compared."""
        return self.error / self.tolerance if self.error is not None and self.tolerance else -1.0


@dataclass(frozen=True)
class CheckResult:
    """Whether a check `passed`, with its `outcomes`, the `failures` among them, and a `summary` in words."""

    outcomes: list[Outcome]
    versions: dict[str, str]

    @classmethod
    def joined(cls, parts: Sequence["CheckResult"]) -> "CheckResult":
        versions = {name: version for part in parts for name, version in part.versions.items()}
        return cls([outcome for part in parts for outcome in part.outcomes], versions)

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.verdict == "fail"]

    @property
    def warnings(self) -> list[Outcome]:
        """What the user should know, though the exports are true to the card."""
        return [outcome for outcome in self.outcomes if outcome.verdict == "warning"]

    def by_card(self) -> dict[str, "CheckResult"]:
        cards: dict[str, CheckResult] = {}
        for outcome in self.outcomes:
            cards.setdefault(outcome.card, CheckResult([], self.versions)).outcomes.append(outcome)
        return cards

    @property
    def passed(self) -> bool:
        return not self.failures and any(outcome.verdict == "pass" for outcome in self.outcomes)

    def __bool__(self) -> bool:
        return self.passed

    @property
    def summary(self) -> str:
        verdicts = [outcome.verdict for outcome in self.outcomes]
        words = {"pass": "passed", "fail": "failed", "warning": "warned"}
        words |= {"not applicable": "not applicable", "not run": "not run"}
        counts = ", ".join(f"{verdicts.count(key)} {word}" for key, word in words.items() if key in verdicts)  # type: ignore[arg-type]
        return f"{'PASS' if self.passed else 'FAIL'}: {counts}"
