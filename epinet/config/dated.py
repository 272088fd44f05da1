"""Dates in the interventions of a config with dated data become times."""

import functools
import logging
from datetime import date

from epinet.config.data import Locate, counts_files, day_of, time_zero
from epinet.errors import quietly
from epinet.inputs.dates import is_day
from epinet.inputs.tree import Node

log = logging.getLogger("epinet")


class _Times:
    def __init__(self, data: Node, locate: Locate) -> None:
        self._data, self._locate = data, locate

    @functools.cached_property
    def _zero(self) -> date | None:
        files = counts_files(self._data, self._locate).values()
        with quietly():
            return time_zero(self._data, lambda: [(file, file.read()) for file in files])

    def _days(self, node: Node) -> int | None:
        """Since time 0, if it is a date."""
        return (day_of(node, self._data) - self._zero).days if is_day(node) and self._zero else None

    def _points(self, node: Node, holds_on: bool) -> Node:
        """Of steps or doses. Of those before time 0, only the last of steps that hold on still counts."""
        days = {key: self._days(own.holding(key)) for key, own in node.mapping().items()}
        early = [key for key, day in days.items() if day is not None and day < 0]
        last = max(early, key=lambda key: days[key] or 0, default=None)
        points = {
            key if days[key] is None else str(days[key]): own for key, own in node.mapping().items() if key not in early
        }
        if last and holds_on:
            points = {"0": node.mapping()[last]} | points
        elif last:
            log.warning("%s", node.about(f"those up to {last} are before time 0, and are not moved. Use 'initial'."))
        return node.holding(points or {"0": node.holding("0")})

    def _part(self, node: Node, key: str) -> Node:
        """A scale or a move."""
        if not isinstance(node.value, dict):
            return node
        fields = node.mapping()
        if key in fields and isinstance(fields[key].value, dict) and fields[key].value:
            fields[key] = self._points(fields[key], holds_on=key == "steps")
        if "peak" in fields and (peak := self._days(fields["peak"])) is not None:
            fields["peak"] = fields["peak"].holding(str(peak))
        return node.holding(fields)

    def intervention(self, node: Node) -> Node:
        """One that began before time 0 is on from then, for what is left of its duration."""
        fields = node.mapping()
        fields |= {
            key: self._part(fields[key], own) for key, own in (("scale", "steps"), ("move", "count")) if key in fields
        }
        days = {key: day for key in ("start", "end") if key in fields and (day := self._days(fields[key])) is not None}
        if days.get("end", 0) < min(days.get("start", 0), 0) and "start" in days:
            raise fields["end"].error(f"it ends before its start on {fields['start'].text()}. Correct one of the two.")
        if (early := -days.get("start", 0)) > 0:
            level = logging.WARNING if "move" in fields and "when" not in fields else logging.INFO
            log.log(level, "%s", fields["start"].about(f"is {early} days before time 0, so it acts from time 0."))
            if duration := fields.get("duration"):
                fields["duration"] = duration.holding(f"max({duration.text()} - {early}, 0)")
        return node.holding(fields | {key: fields[key].holding(str(max(day, 0))) for key, day in days.items()})


def with_dates_as_times(root: Node, locate: Locate) -> Node:
    sections = root.mapping()
    model = sections["model"].mapping() if "model" in sections else {}
    if "data" not in sections or "interventions" not in model:
        return root
    times, listed = _Times(sections["data"], locate), model["interventions"]
    model["interventions"] = listed.holding({name: times.intervention(own) for name, own in listed.mapping().items()})
    return root.holding(sections | {"model": sections["model"].holding(model)})
