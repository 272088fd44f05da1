"""What becomes of a result that is already there: continue it, extend it, or refuse."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epinet.config.experiment import Experiment, show_value
from epinet.errors import InputError
from epinet.execution.plan import Plan
from epinet.networks.own import Origin
from epinet.storage.result import Result
from epinet.storage.tally import Tally

log = logging.getLogger("epinet")


def _identity(settings: Mapping[str, Any], origins: list[Origin]) -> dict[str, Any]:
    """The settings that decide a run. A network file counts by its content, wherever it lies."""
    identity = {key: value for key, value in settings.items() if key != "realizations"}
    for origin in origins:
        if origin.path == identity.get("path", "graph"):
            identity.pop("path", None)
            identity["network file's SHA-256" if "path" in settings else "graph's SHA-256"] = origin.sha256
    return identity


def _general(experiment: Experiment) -> dict[str, Any]:
    return {
        "model": experiment.model.name,
        **experiment.model.definition,
        "network": experiment.network and experiment.network.name,
        "seed": experiment.seed,
        "record.series": experiment.keep,
        "record.every": experiment.every,
    }


def _changed(old: Mapping[str, Any], new: Mapping[str, Any], where: str = "") -> list[str]:
    def brief(value: Any) -> str:
        return "different" if isinstance(value, list | dict) and len(str(value)) > 40 else show_value(value)[:40]

    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return [
        f"{key}{where} was {brief(old.get(key))}, now {brief(new.get(key))}".replace(
            "different, now different", "different"
        )
        for key in keys
    ]


def _differences(stored: Result, plan: Plan) -> list[str]:
    old, new = stored._experiment, plan.experiment
    found = _changed(_general(old), _general(new))
    if old.axes.keys() != new.axes.keys():
        found.append(
            f"the sweep was over {', '.join(old.axes) or 'nothing'}, now over {', '.join(new.axes) or 'nothing'}"
        )
        return found
    found += _changed(_identity(old.fixed, stored._origins), _identity(new.fixed, plan.origins))
    for name, entries in new.axes.items():
        earlier = {entry.value: entry for entry in old.axes[name]}
        for entry in (entry for entry in entries if entry.value in earlier):
            before = _identity({name: entry.value, **earlier[entry.value].carried}, stored._origins)
            now = _identity({name: entry.value, **entry.carried}, plan.origins)
            found += _changed(before, now, f" at {name} = {show_value(entry.value)}")
    return found


def _keys(experiment: Experiment, origins: list[Origin]) -> list[str]:
    return [repr(sorted(_identity(point, origins).items())) for point in experiment.points]


def _carry_over(stored: Result, plan: Plan) -> tuple[dict[int, int], list[int]]:
    """Which stored points fit where in the plan, and those with finished runs that do not fit."""
    tally = stored._tally
    places = {key: point for point, key in enumerate(_keys(plan.experiment, plan.origins))}
    pairs, lost = {}, []
    for point, key in enumerate(_keys(tally.experiment, stored._origins)):
        if key in places and not tally.finished[point, plan.wanted[places[key]] :].any():
            pairs[point] = places[key]
        elif tally.finished[point].any():
            lost.append(point)
    return pairs, lost


def _widened(stored: Result, plan: Plan) -> Plan | None:
    """A plan that keeps every stored run and computes no run that was not asked for, if there is one."""
    old, new = stored._experiment, plan.experiment
    asked = dict(zip(_keys(new, plan.origins), plan.wanted, strict=True))
    held = dict(zip(_keys(old, stored._origins), stored._tally.counts, strict=True))
    axes = {}
    for name, entries in new.axes.items():
        union = {entry.value: entry for entry in (*old.axes[name], *entries)}
        grown = len(union) > len(old.axes[name])
        axes[name] = tuple(union[value] for value in (sorted(union) if grown else union))
    for candidate in (replace(new, axes=axes), replace(old, title=new.title, name=new.name, places=new.places)):
        try:
            wider = Plan(candidate, plan.graph, plan.read)
        except InputError:
            continue
        wanted = dict(zip(_keys(candidate, wider.origins), wider.wanted, strict=True))
        covers = all(wanted.get(key, 0) >= count for key, count in asked.items())
        no_extra = all(count <= max(asked.get(key, 0), held.get(key, 0)) for key, count in wanted.items())
        if covers and no_extra and not _carry_over(stored, wider)[1]:
            return wider
    return None


def borrow(plan: Plan, tally: Tally, donor: Result) -> None:
    """Take from another result the points that have not been begun. A run is the same in any sweep."""
    if _general(donor._experiment) == _general(plan.experiment):
        begun = tally.counts > 0
        pairs = {theirs: ours for theirs, ours in _carry_over(donor, plan)[0].items() if not begun[ours]}
        if pairs:
            tally.adopt(donor._tally, pairs)


def reconcile(stored: Result, plan: Plan, force: bool) -> tuple[Plan, Tally]:
    """The plan to follow, with the stored runs that count towards it."""
    remedy = "Choose another file with -o, or pass --force to discard the runs that no longer apply."
    if (differences := _differences(stored, plan)) and not force:
        more = f"; and {len(differences) - 5} more" if len(differences) > 5 else ""
        raise InputError(f"{stored.path} holds a different experiment: {'; '.join(differences[:5])}{more}. {remedy}")
    same_kind = _general(stored._experiment) == _general(plan.experiment)
    pairs, lost = _carry_over(stored, plan) if same_kind else ({}, [])
    if lost and not force:
        if (wider := _widened(stored, plan)) is None:
            label = stored._experiment.label(lost[0])
            raise InputError(
                f"{stored.path} holds finished runs that this config leaves out{f', as at {label}' if label else ''}. "
                f"Include them again. {remedy}"
            )
        log.info("%s holds more runs than were asked for. They are kept; --force would drop them.", stored.path)
        plan, pairs = wider, _carry_over(stored, wider)[0]
    old = stored._tally
    in_place = pairs == {point: point for point in range(len(old.wanted))}
    if in_place and old.experiment.to_yaml() == plan.experiment.to_yaml():
        return plan, old
    tally = Tally(plan.experiment, plan.nodes)
    if pairs:
        tally.adopt(old, pairs)
    return plan, tally
