"""From the settings of `well_mixed` to a checked population: its cells, its contacts and its commuters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import counted, quoted, suggest
from epinet.inputs.parameters import Settings, Unworkable
from epinet.networks.commuters import Flows, read_flows
from epinet.networks.generators.blocks import ASYMMETRY, group_shares, rounded_shares
from epinet.networks.population import Population

MAX_PAIRS = 10**6
USUAL_AWAY = 1 / 3
_SHOWN = 5


def _sizes(settings: Settings, places: list[str], groups: list[str]) -> Array:
    people = [settings["places"][name] for name in places] or [settings["n"]]
    sizes = rounded_shares(np.array(people), group_shares(settings) if groups else np.ones(1))
    if not sizes.sum(axis=0).all():
        raise Unworkable(
            "groups", f"the group '{groups[sizes.sum(axis=0).argmin()]}' would have nobody. Raise its share, or n."
        )
    return sizes


class _Checked(NamedTuple):
    arrays: tuple[Array, ...]
    facts: list[str]
    warnings: list[tuple[str, str]]


def _imbalance(matrix: Array, people: Array) -> float:
    """The share of all contacts that would have to move, for i to meet j as often as j meets i."""
    meetings = people[:, None] * matrix
    return float(abs(meetings - meetings.T).sum() / 2 / (meetings.sum() or 1))


def _doubts_about(matrix: Array, people: Array, what: str, is_balanced: bool) -> Iterator[str]:
    given, turned = _imbalance(matrix, people), _imbalance(matrix.T, people)
    if given > ASYMMETRY and turned < given / 2:
        yield (
            f"{what} looks transposed: {given:.0%} of its contacts are not returned, and turned over {turned:.0%}. "
            "Row i must hold the contacts that a member of group i has."
        )
    elif given > ASYMMETRY and not is_balanced:
        yield (
            f"in {what}, {given:.0%} of the contacts are not returned: one group meets another more often than "
            "that one meets it. Check that row i holds the contacts of group i. 'balance: true' averages the two."
        )


def _contacts(settings: Settings, groups: list[str], people: Array) -> tuple[list[str], _Checked]:
    """With the names of the layers."""
    if "mean_contacts" not in settings:
        return [], _Checked((np.tile(people / people.sum(), (1, len(people), 1)),), [], [])
    given = settings["mean_contacts"]
    layers = sorted(given) if isinstance(next(iter(next(iter(given.values())).values())), dict) else []
    matrices = np.array(
        [[[own[a][b] for b in groups] for a in groups] for own in [given[n] for n in layers] or [given]]
    )
    names, is_balanced = [f"the matrix {name}" for name in layers] or ["the matrix"], bool(settings.get("balance"))
    facts, warnings = [], []
    for what, matrix in zip(names, matrices, strict=True):
        warnings += [("mean_contacts", text) for text in _doubts_about(matrix, people, what, is_balanced)]
        facts += [f"Balancing moved {_imbalance(matrix, people):.1%} of the contacts in {what}."] * is_balanced
    meetings = people[:, None] * matrices
    balanced = (meetings + meetings.swapaxes(1, 2)) / 2 / people[:, None]
    return layers, _Checked((balanced if is_balanced else matrices.astype(float),), facts, warnings)


def _flows(settings: Settings) -> Flows:
    given = settings.get("commuters", {})
    if isinstance(given.get("path"), str):
        return read_flows(given["path"], tuple(given.get("columns", ())), given["sha256"])
    pairs = [(home, work, count) for home, row in given.items() for work, count in row.items()]
    names = {name: i for i, name in enumerate(dict.fromkeys(name for pair in pairs for name in pair[:2]))}
    homes, workplaces = (np.array([names[pair[end]] for pair in pairs], int) for end in (0, 1))
    return Flows(list(names), homes, workplaces, np.array([pair[2] for pair in pairs], float))


def _numbered(flows: Flows, places: list[str]) -> tuple[Array, Array]:
    """The two ends of each pair, as positions among the places."""
    known = {name: i for i, name in enumerate(places)}
    if unknown := [name for name in flows.names if name not in known]:
        twins = [name for name in places if name.lstrip("0") == unknown[0].lstrip("0")]
        remedy = (
            f"There is {quoted(twins[0])}: one file has lost its leading zeros."
            if twins
            else suggest(unknown[0], places)
        )
        more = f", like {counted(len(unknown) - 1, 'other')}" * (len(unknown) > 1)
        raise Unworkable("commuters", f"{quoted(unknown[0])} is not among the 'places'{more}. {remedy}")
    numbers = np.array([known[name] for name in flows.names], np.int64)
    return numbers[flows.homes], numbers[flows.workplaces]


def _check_flows(places: list[str], people: Array, homes: Array, workplaces: Array, counts: Array) -> None:
    pairs, repeats = np.unique(homes * len(places) + workplaces, return_counts=True)
    for home, work in (divmod(pair, len(places)) for pair in pairs[repeats > 1][:1].tolist()):
        raise Unworkable("commuters", f"the way from {places[home]} to {places[work]} has several rows. Add them up.")
    for i in np.flatnonzero(counts < 0)[:1]:
        raise Unworkable(
            "commuters", f"{counts[i]:g} go from {places[homes[i]]} to {places[workplaces[i]]}. Correct that."
        )
    leaving = np.bincount(homes, counts * (homes != workplaces), len(places))
    for place in np.flatnonzero(leaving > people)[:1]:
        reason = f"{leaving[place]:,.0f} commute from {places[place]}, which has {people[place]:,} people."
        raise Unworkable("commuters", f"{reason} Check which column is the home, and which the count.")
    if (pairs_apart := np.count_nonzero(counts * (homes != workplaces))) > MAX_PAIRS:
        raise Unworkable(
            "commuters", f"there are {pairs_apart:,} pairs of places; the limit is {MAX_PAIRS:,}. Merge some."
        )


def _commuting(settings: Settings, places: list[str], people: Array) -> _Checked:
    flows, away, own = _flows(settings), settings.get("away", USUAL_AWAY), np.arange(len(people))
    if "commuters" not in settings:
        apart = [("places", "nobody moves between the places, so an outbreak stays in its own. Add 'commuters'.")]
        return _Checked((own, own, np.ones(len(own))), [], apart * (len(places) > 1))
    homes, workplaces = _numbered(flows, places)
    _check_flows(places, people, homes, workplaces, flows.counts)
    is_away, most = (homes != workplaces) & (flows.counts > 0), int((flows.counts * (homes != workplaces)).argmax())
    facts = [flows.reading] * bool(flows.reading)
    facts.append(
        f"{flows.counts[is_away].sum() / people.sum():.1%} of the people commute to another place, between "
        f"{counted(int(is_away.sum()), 'pair')}, and spend {away:.3g} of their time there. "
        f"The most go from {places[homes[most]]} to {places[workplaces[most]]}: {flows.counts[most]:,.0f}."
    )
    lacking = sorted({*places} - {*flows.names})
    named = ", ".join(lacking[:_SHOWN]) + ", ..." * (len(lacking) > _SHOWN)
    warnings = [
        ("commuters", f"it has no row for {counted(len(lacking), 'place')}, which nobody enters or leaves: {named}.")
    ]
    homes, workplaces, shares = (
        homes[is_away],
        workplaces[is_away],
        away * flows.counts[is_away] / people[homes[is_away]],
    )
    at_home = np.maximum(1 - np.bincount(homes, shares, len(people)), 0)
    homes, workplaces, shares = np.append(homes, own), np.append(workplaces, own), np.append(shares, at_home)
    order = np.lexsort((workplaces, homes))
    return _Checked((homes[order], workplaces[order], shares[order]), facts, warnings * bool(lacking))


def population_of(settings: Settings) -> Population:
    """Raises Unworkable."""
    groups, places = sorted(settings.get("groups", ())), sorted(settings.get("places", ()))
    sizes = _sizes(settings, places, groups)
    layers, contacts = _contacts(settings, groups, sizes.sum(axis=0))
    commuting = _commuting(settings, places, sizes.sum(axis=1))
    homes, workplaces, shares = commuting.arrays
    said = [*contacts.facts, *commuting.facts], [*contacts.warnings, *commuting.warnings]
    return Population(groups, places, layers, sizes, contacts.arrays[0], homes, workplaces, shares, *said)
