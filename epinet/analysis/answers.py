"""Thresholds and fits as tables, for the command line and for Python alike."""

import math
import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from epinet.analysis import fit as seasonal
from epinet.analysis.peak import Peak
from epinet.analysis.scaling import Collapse
from epinet.analysis.table import Table, beside, shown_place, table_of
from epinet.analysis.threshold import Crossing
from epinet.config.experiment import show_value
from epinet.errors import InputError
from epinet.inputs.counts import read_counts


def crossings_table(found: list[Crossing], param: str, observable: str, level: float) -> Table:
    rows = [
        beside(c.place, c.estimate.columns("threshold") | {"direction": c.direction, "note": c.note}) for c in found
    ]
    shown = [
        shown_place(c.place)
        | {f"{param} at {observable} = {level:g} [95% interval]": str(c.estimate), "direction": c.direction}
        | {"interpolated between": " and ".join(map(show_value, c.between)) * bool(c.direction), "note": c.note}
        for c in found
    ]
    return table_of(rows, shown)


def size_crossings_table(found: list[Crossing], param: str, observable: str) -> Table:
    rows = [beside(c.place, c.estimate.columns("threshold") | {"value": c.value, "note": c.note}) for c in found]
    shown = [
        shown_place(c.place)
        | {f"{param} where their {observable} crosses [95% interval]": str(c.estimate)}
        | {"value there": f"{c.value:.3g}".replace("nan", "none"), "note": c.note}
        for c in found
    ]
    return table_of(rows, shown)


def peaks_table(found: list[Peak], param: str, measure: str) -> Table:
    rows = [beside(p.place, p.estimate.columns("threshold") | {"height": p.height, "note": p.note}) for p in found]
    shown = [
        shown_place(p.place)
        | {f"{param} at the peak of {measure} [95% interval]": str(p.estimate)}
        | {"height": f"{p.height:.3g}".replace("nan", "none"), "note": p.note}
        for p in found
    ]
    return table_of(rows, shown)


def collapses_table(found: list[Collapse], param: str) -> Table:
    rows, shown = [], []
    for c in found:
        exponents = {"one_over_nu": c.one_over_nu, "beta_over_nu": c.beta_over_nu}
        row: dict[str, Any] = c.critical.columns("threshold")
        for name, exponent in exponents.items():
            row |= exponent.columns(name, f"{name}_")
        rows.append(beside(c.place, row | {"chi2_per_dof": c.misfit, "note": c.note}))
        texts = {f"critical {param} [95% interval]": c.critical, "1/nu": c.one_over_nu, "beta/nu": c.beta_over_nu}
        rest = {"chi²/dof": f"{c.misfit:.2g}".replace("nan", "none"), "note": c.note}
        shown.append(shown_place(c.place) | {key: str(estimate) for key, estimate in texts.items()} | rest)
    return table_of(rows, shown)


class Fit(NamedTuple):
    curve: seasonal.Curve
    seasons: list[seasonal.Season]

    @property
    def table(self) -> Table:
        shown = [
            {"season": s.name, "counts": str(len(s.counts)), "p_j per day [95% interval]": str(s.p_j)}
            | {"R²": f"{s.r_squared:.3f}".replace("nan", "none"), "note": s.note}
            for s in self.seasons
        ]
        return table_of(seasonal.season_rows(self.seasons), shown)


def fit_file(
    data: Path,
    *,
    p_s: float = seasonal.P_S,
    p_r: float = seasonal.P_R,
    new_cases: bool = False,
    season_start: int = 7,
    since: date | None = None,
    until: date | None = None,
    period: str | None = None,
    **reading: Any,
) -> Fit:
    for option, value in (("--p-s", p_s), ("--p-r", p_r)):
        if not 0.01 <= value <= 10:
            raise InputError(f"{option}: {value} is out of range. Give a number from 0.01 to 10.")
    if season_start not in range(1, 13):
        raise InputError(f"--season-start: {season_start} is no month. Give a number from 1 to 12.")
    end = re.fullmatch(r"end *[=:] *(.+)", period or "")
    periods = {"period": None if end else period, "end_column": end and end[1]}
    curve, counts = seasonal.Curve(p_s, p_r, new_cases), read_counts(data, since, until, **periods, **reading)
    seasons = seasonal.fit_seasons(counts, curve, season_start, until=until or date.max)
    if all(math.isnan(season.p_j.value) for season in seasons):
        reason = f"{seasons[0].name} was {seasons[0].note}" if seasons else "no count lies between --from and --to"
        raise InputError(f"{data}: no season could be fitted: {reason}.")
    return Fit(curve, seasons)
