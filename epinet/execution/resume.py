"""What becomes of a result that is already there: continue it, extend it, or refuse."""

import functools
import itertools
import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epinet.config.experiment import Experiment, show_place, show_value
from epinet.config.load import from_stored
from epinet.errors import InputError
from epinet.execution.plan import Plan
from epinet.storage.description import Description
from epinet.storage.tally import Tally, holds_all

log = logging.getLogger("epinet")
_REMEDY = "Choose another file with -o, or pass --force to discard the runs that no longer apply."
_MAX_NAMED = 5


@dataclass(frozen=True)
class _Side:
    """An experiment with the networks that it ran on, or will run on."""

    experiment: Experiment
    about: Description

    @staticmethod
    def stored(tally: Tally, path: Path) -> "_Side":
        about = tally.description
        return _Side(from_stored(about.config, about.name, path), about)

    @staticmethod
    def planned(plan: Plan) -> "_Side":
        return _Side(plan.experiment, plan.describe())

    @property
    def general(self) -> dict[str, Any]:
        experiment = self.experiment
        return {
            "model": experiment.model.name,
            **experiment.model.definition,
            "the order of initial states and interventions": list(experiment.model.ordered),
            "network": experiment.network and experiment.network.name,
            "seed": experiment.seed,
            **{f"the observable {name}": own.meaning for name, own in experiment.own.observables.items()},
            **{f"the prior of {name}": str(prior) for name, prior in experiment.priors.items()},
            "the posterior's draws": self.about.notes.get("from_posterior"),
            "the digest of the calibrated data": self.about.notes.get("calibration"),
            **{f"record.{key}": value for key, value in experiment.record.items()},
        }

    def deciding(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that decide a run. A file counts by its content, wherever it lies."""
        return {key: value for key, value in settings.items() if key not in self._ignored}

    @functools.cached_property
    def _ignored(self) -> set[str]:
        network = self.experiment.network
        return {"realizations", *(p.name for p in (network.parameters if network else ()) if p.kind == "file")}

    def content(self, point: int) -> dict[str, str]:
        origin = self.about.origin(point)
        if origin is None:
            return {}
        return {
            "the network's SHA-256": origin.sha256,
            "the SHA-256 of the nodes' attributes": origin.attributes_sha256,
        }

    @functools.cached_property
    def keys(self) -> list[str]:
        """For each point, a text that is the same wherever its runs are the same."""
        points = enumerate(self.experiment.points)
        return [repr(sorted((self.deciding(point) | self.content(i)).items())) for i, point in points]


def _changed(old: Mapping[str, Any], new: Mapping[str, Any], where: str = "") -> list[str]:
    def change(before: Any, now: Any) -> str:
        if any(isinstance(value, list | dict) and len(str(value)) > 40 for value in (before, now)):
            return "was different"
        return f"was {show_value(before)[:40]}, now {show_value(now)[:40]}"

    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return [f"{key}{where} {change(old.get(key), new.get(key))}" for key in keys]


def _network_changes(old: _Side, new: _Side) -> list[str]:
    """What differs in the networks that were read, at the points that both sides have."""
    if not (old.about.origins and new.about.origins):
        return []
    names = list(new.experiment.axes)
    earlier = {tuple(point[name] for name in names): i for i, point in enumerate(old.experiment.points)}
    common = [(earlier.get(tuple(point[name] for name in names)), i) for i, point in enumerate(new.experiment.points)]
    distinct = {(old.about.origin_of[a], new.about.origin_of[b]): (a, b) for a, b in common if a is not None}
    found = []
    for a, b in distinct.values():
        before, now = old.about.origin(a), new.about.origin(b)
        if changes := _changed(old.content(a), new.content(b)):
            found += changes
        elif before and now and not before.is_read_like(now):
            found.append(f"the network was read as '{before.summary}', now as '{now.summary}'")
    return list(dict.fromkeys(found))


def differences(stored: Tally, path: Path, experiment: Experiment, about: Description) -> list[str]:
    return _differences(_Side.stored(stored, path), _Side(experiment, about))


def _differences(old: _Side, new: _Side) -> list[str]:
    found = _changed(old.general, new.general)
    if old.experiment.axes.keys() != new.experiment.axes.keys():
        before, now = (", ".join(side.experiment.axes) or "nothing" for side in (old, new))
        return [*found, f"the sweep was over {before}, now over {now}"]
    found += _changed(old.deciding(old.experiment.fixed), new.deciding(new.experiment.fixed))
    for name, entries in new.experiment.axes.items():
        earlier = {entry.value: entry for entry in old.experiment.axes[name]}
        for entry in (entry for entry in entries if entry.value in earlier):
            where = f" at {show_place({name: entry.value})}"
            found += _changed(old.deciding(earlier[entry.value].carried), new.deciding(entry.carried), where)
    return found or _network_changes(old, new)


def _carry_over(tally: Tally, old: _Side, new: _Side) -> tuple[dict[int, int], list[int]]:
    """Which stored points fit where in the new experiment, and those with finished runs that do not fit."""

    @functools.cache
    def same_network(before: int, now: int) -> bool:
        return not old.about.origins or old.about.origins[before].is_read_like(new.about.origins[now])

    usable = old.general == new.general and holds_all(new.about.outputs, old.about.outputs)
    places = {key: point for point, key in enumerate(new.keys)} if usable else {}
    pairs, lost = {}, []
    for point, key in enumerate(old.keys):
        place = places.get(key)
        if (
            place is not None
            and same_network(old.about.origin_of[point], new.about.origin_of[place])
            and not tally.finished[point, new.about.wanted[place] :].any()
        ):
            pairs[point] = place
        elif tally.finished[point].any():
            lost.append(point)
    return pairs, lost


def _widened(tally: Tally, old: _Side, plan: Plan) -> Plan | None:
    """A plan that keeps every stored run and computes no run that was not asked for, if there is one."""
    before, now = old.experiment, plan.experiment
    asked = dict(zip(_Side.planned(plan).keys, plan.wanted, strict=True))
    held = dict(zip(old.keys, tally.counts, strict=True))
    axes = {}
    for name, entries in now.axes.items():
        union = {entry.value: entry for entry in (*before.axes[name], *entries)}
        grown = len(union) > len(before.axes[name])
        axes[name] = tuple(union[value] for value in (sorted(union) if grown else union))
    for candidate in (
        replace(now, axes=axes),
        replace(before, title=now.title, name=now.name, places=now.places, own=now.own),
    ):
        try:
            wider = _with_what_was_found(old, plan.of(candidate), False)
        except InputError:
            continue
        side = _Side.planned(wider)
        wanted = dict(zip(side.keys, wider.wanted, strict=True))
        covers = all(wanted.get(key, 0) >= count for key, count in asked.items())
        no_extra = all(count <= max(asked.get(key, 0), held.get(key, 0)) for key, count in wanted.items())
        if covers and no_extra and not _carry_over(tally, old, side)[1]:
            return wider
    return None


def borrow(plan: Plan, tally: Tally, donor: Tally, path: Path) -> None:
    """Take from another result the points that have not been begun. A run is the same in any sweep."""
    if holds_all(donor.description.outputs, tally.description.outputs):
        begun = tally.counts > 0
        fitting = _carry_over(donor, _Side.stored(donor, path), _Side.planned(plan))[0]
        if pairs := {theirs: ours for theirs, ours in fitting.items() if not begun[ours]}:
            tally.adopt(donor, pairs)


def _pairs(before: Description, now: Description) -> dict[int, int]:
    """The points of two grids over the same axes that have the same values."""
    places = {values: point for point, values in enumerate(itertools.product(*now.axes.values()))}
    earlier = enumerate(itertools.product(*(before.axes[name] for name in now.axes)))
    order = (
        np.arange(len(before.wanted)).reshape(before.shape).transpose([list(before.axes).index(n) for n in now.axes])
    )
    return {int(order.flat[point]): places[values] for point, values in earlier if values in places}


def regridded(tally: Tally, plan: Plan) -> Tally:
    """The same runs, with room for the further points and runs of a later round."""
    grown = Tally(plan.describe(tally.description.outputs))
    grown.provenance = tally.provenance
    grown.adopt(tally, _pairs(tally.description, grown.description))
    return grown


def with_runs_of(before: Description, plan: Plan) -> Plan:
    """No point gets fewer runs than it had."""
    wanted = plan.wanted.copy()
    for earlier, point in _pairs(before, plan.describe()).items():
        wanted[point] = max(wanted[point], before.wanted[earlier])
    return plan.wanting(wanted)


def _with_what_was_found(old: _Side, plan: Plan, force: bool) -> Plan:
    """The values and runs that `refine` and `precision` have added before. `force` drops those of other demands."""
    before, now = old.experiment, plan.experiment
    if force and (before.refinements, before.precision) != (now.refinements, now.precision):
        return plan
    for name in now.refinements:
        now = now.with_values(name, (entry.value for entry in before.axes[name] if entry.is_added))
    plan = plan if now.shape == plan.experiment.shape else plan.of(now)
    return with_runs_of(old.about, plan) if now.precision else plan


class Continuation(NamedTuple):
    plan: Plan
    tally: Tally  # with the stored runs that count towards the plan
    discarded: int


def is_different(path: Path, changes: list[str]) -> InputError:
    more = f"; and {len(changes) - _MAX_NAMED} more" if len(changes) > _MAX_NAMED else ""
    return InputError(f"{path} holds a different experiment: {'; '.join(changes[:_MAX_NAMED])}{more}. {_REMEDY}")


def reconcile(stored: Tally, path: Path, plan: Plan, force: bool) -> Continuation:
    old, new = _Side.stored(stored, path), _Side.planned(plan)
    if (changes := _differences(old, new)) and not force:
        raise is_different(path, changes)
    if not (changes or new.about.is_settled):
        plan = _with_what_was_found(old, plan, force)
        new = _Side.planned(plan)
    pairs, lost = _carry_over(stored, old, new)
    if lost and not force:
        if (wider := _widened(stored, old, plan)) is None:
            label = old.experiment.label(lost[0])
            raise InputError(
                f"{path} holds finished runs that this config leaves out{f', as at {label}' if label else ''}. "
                f"Include them again. {_REMEDY}"
            )
        log.info("%s holds more runs than were asked for. They are kept; --force would drop them.", path)
        plan, new = wider, _Side.planned(wider)
        pairs, lost = _carry_over(stored, old, new)
    has_runs = stored.counts[list(pairs)].any()
    if has_runs and not holds_all(old.about.outputs, new.about.outputs):
        log.info("%s keeps the observables and series that it was begun with. A new file would have more.", path)
        lacking = new.about.outputs.observables.keys() - old.about.outputs.observables.keys()
        for formula in (own for own in plan.experiment.own.statistics.values() if own.of.names & lacking):
            raise formula.node.error(f"{path} has no {min(formula.of.names & lacking)}. Choose another file with -o.")
    in_place = pairs == {point: point for point in range(len(stored.wanted))}
    is_same = old.experiment.to_yaml() == new.about.config and np.array_equal(old.about.wanted, new.about.wanted)
    if has_runs and in_place and is_same:
        stored.description = replace(new.about, outputs=old.about.outputs, is_settled=old.about.is_settled)
        return Continuation(plan, stored, 0)
    tally = Tally(replace(new.about, outputs=old.about.outputs) if has_runs else new.about)
    tally.provenance = stored.provenance
    if has_runs:
        tally.adopt(stored, pairs)
    return Continuation(plan, tally, int(stored.counts[lost].sum()))
