"""What `temperatures` finds. Powers are in W and temperatures in K, and what does not apply is None."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modelgen.studies.circuit.heat.transient_load import PowerTrace


@dataclass(frozen=True)
class Trace:
    """Temperatures along `axis`, with one column for each device."""

    label: str
    axis: np.ndarray
    temperatures: np.ndarray


@dataclass
class DeviceHeat:
    """`power` and `temperature` are those of an operating point, and the `signal_` pair the means under a transient."""

    name: str
    power: float | None = None
    temperature: float | None = None
    signal_power: float | None = None
    signal_temperature: float | None = None
    peak_temperature: float | None = None

    @property
    def mean_power(self) -> float | None:
        return self.power if self.signal_power is None else self.signal_power

    @property
    def mean_temperature(self) -> float | None:
        return self.signal_temperature or self.temperature

    @property
    def highest_temperature(self) -> float | None:
        return self.peak_temperature or self.mean_temperature


@dataclass
class SinkHeat:
    """`largest_resistance` keeps its members under the limit and out of runaway. It is 0 if none does."""

    members: list[str]
    resistance: float
    temperature: float | None = None
    largest_resistance: float | None = None


@dataclass
class CaseHeat:
    """`margin` is the factor on every thermal resistance at which it ends, for `margin_cause`; None if above 100."""

    label: str
    ambient: float | None = None
    devices: list[DeviceHeat] = field(default_factory=list)
    sinks: list[SinkHeat] = field(default_factory=list)
    runaway: list[str] = field(default_factory=list)
    margin: float | None = None
    margin_cause: str = ""
    failures: list[str] = field(default_factory=list)
    unheated: dict[str, float] = field(default_factory=dict)  # the powers of the devices that were left out
    window: tuple[float, float] | None = None
    step: float | None = None
    trace: PowerTrace | None = field(default=None, repr=False)
    branch: Trace | None = field(default=None, repr=False)  # along the factor on the thermal resistances
    cycle: Trace | None = field(default=None, repr=False)  # in time, where there is a peak
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def hottest(self) -> float:
        return max((each.highest_temperature or 0.0 for each in self.devices), default=0.0)

    @property
    def severity(self) -> tuple[float, ...]:
        power = max((each.mean_power or 0.0 for each in self.devices), default=0.0)
        return -(self.margin or 0.0) - 1 if self.runaway else -1e9, bool(self.failures), self.hottest, power


@dataclass
class Temperatures:
    """`cases` has the worst first. `devices` and `margin` are that one's, and `sinks` hold over all cases."""

    cases: list[CaseHeat]
    limit: float | None
    sinks: list[SinkHeat]
    warnings: list[str]
    notes: list[str]
    inputs: list[Path] = field(repr=False)
    runs: int = 0

    @property
    def devices(self) -> list[DeviceHeat]:
        return self.cases[0].devices

    @property
    def margin(self) -> float | None:
        return self.cases[0].margin

    @property
    def runaway(self) -> list[str]:
        return [cause for case in self.cases for cause in case.runaway]

    @property
    def failures(self) -> list[str]:
        return [cause for case in self.cases for cause in case.failures]

    @property
    def over_limit(self) -> list[str]:
        devices = (each for case in self.cases for each in case.devices)
        return list(
            dict.fromkeys(each.name for each in devices if (each.highest_temperature or 0.0) > (self.limit or np.inf))
        )

    @property
    def passed(self) -> bool:
        return not (self.runaway or self.failures or self.over_limit)
