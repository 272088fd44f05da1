"""A calibration as its reader sees it."""

import hashlib
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.result import Stored
from epinet.storage.tally import Tally

REPRODUCTION = "reproduction"


def reproduction_name(states: Collection[str]) -> str:
    """That of R(t) among the hidden states. One of the user's states may have taken the plain one."""
    return REPRODUCTION + "_" * (REPRODUCTION in states)


def is_calibration(tally: Tally) -> bool:
    return "calibration" in tally.description.notes


class StoredPosterior(Stored):
    """The draws have equal weights. The same one may come several times in a row."""

    def __init__(self, tally: Tally, path: Path | None = None) -> None:
        super().__init__(tally, path)
        if not is_calibration(tally):
            raise InputError(f"{path}: holds runs, and no posterior. Give a file that 'epinet calibrate' wrote.")
        if "posterior" not in self._about.notes:
            raise InputError(
                f"{path}: this calibration is unfinished, with {tally.counts.sum():,} evaluations and no posterior "
                "yet. Run 'epinet calibrate' again to go on."
            )
        self._notes: dict[str, Any] = self._about.notes["posterior"]

    def __repr__(self) -> str:
        return f"<Posterior of {', '.join(self.draws)}: {self.effective_samples:.0f} effective samples>"

    @property
    def draws(self) -> dict[str, Array]:
        """Each parameter's values, by its name."""
        return {name: values[0] for name, values in self._about.arrays_in("posterior").items()}

    @property
    def effective_samples(self) -> float:
        """How many independent draws these are worth."""
        return float(self._about.notes["attributes"]["effective_samples"])

    @property
    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood of the used rows. NaN for a posterior of version 0.3."""
        return float(self._about.notes["attributes"].get("log_evidence", np.nan))

    @property
    def log_evidence_sem(self) -> float:
        """Its standard error."""
        return float(self._about.notes["attributes"].get("log_evidence_sem", np.nan))

    @property
    def particles(self) -> int:
        """How many the filter had in the end."""
        return int(self._notes["particles"])

    @property
    def warnings(self) -> list[str]:
        """The warnings that the calibration gave."""
        return list(self._notes["doubts"])

    doubts = warnings

    @property
    def remarks(self) -> list[str]:
        """How many of the rows after `data.until` the forecast holds."""
        return list(self._notes["remarks"])

    @property
    def time(self) -> Array:
        """The ends of the periods in `forecast` and `observed`."""
        return self._about.arrays["forecast/time"][1].copy()

    @property
    def forecast(self) -> dict[str, Array]:
        """Each series' counts as they would be reported, by draw and time. NaN where no period of it ends."""
        return self._about.arrays_in("forecast")

    @property
    def observed(self) -> dict[str, Array]:
        """Each series' data by time, with the rows after `data.until`. NaN where there is no row."""
        return self._about.arrays_in("observed_data")

    @property
    def hidden(self) -> dict[str, Array]:
        """By draw and `hidden_time`: the people in each state, each walk's `scale_NAME`, and on counts R(t)."""
        return {name: own for name, own in self._about.arrays_in("hidden").items() if name != "time"}

    @property
    def hidden_time(self) -> Array:
        """The times of `hidden`. A posterior of version 0.3 has none, until it is calibrated again."""
        return self._about.arrays["hidden/time"][1].copy() if "hidden/time" in self._about.arrays else np.zeros(0)

    @property
    def start(self) -> date | None:
        """The date at whose beginning the time is 0; None for data without dates."""
        return date.fromisoformat(self._notes["zero"]) if self._notes["zero"] else None

    @property
    def data_end(self) -> float:
        """The time at which the last row ends that was used."""
        return float(self.cuts[-1])

    @property
    def cuts(self) -> Array:
        """The times at which the filter paused."""
        return np.array(self._notes["cuts"], float)

    @property
    def _pauses_early(self) -> bool:
        return bool(self._about.notes.get("pauses_early"))

    @property
    def _innovations(self) -> int:
        """How many of them each stored trajectory has, after its particles."""
        return self._about.outputs.unnamed - len(self.cuts)

    @property
    def evaluations(self) -> Array:
        """For each draw, the number of the filter's evaluation that it came from."""
        return self._about.arrays["proposals/chosen"][1].copy()

    @property
    def digest(self) -> str:
        """What tells these draws from others."""
        return hashlib.sha256(repr([self.seed, *(own.tolist() for own in self.draws.values())]).encode()).hexdigest()[
            :16
        ]
