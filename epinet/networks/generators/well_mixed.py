"""The network `well_mixed`: its keys, and the checks that make a population of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array, helper
from epinet.errors import counted, quoted, suggest
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, Generator, Nested, NetworkType, Size
from epinet.networks.commuters import Flows, read_flows
from epinet.networks.generators.blocks import ASYMMETRY, BALANCE, MAX_BLOCKS, group_shares, matrix_row, rounded_shares
from epinet.networks.generators.shares import check_key, share_parameters
from epinet.networks.population import Population
from epinet.networks.record import MAX_LAYERS

MAX_PEOPLE, MAX_PLACES, MAX_PAIRS = 10**10, 10_000, 10**6
USUAL_AWAY = 1 / 3
COMMUTER_FILE = (
    Parameter("path", "a table of commuters", "file", required=True),
    Parameter("columns", "those of the home, the place of work and the count", "text", several=True),
    Parameter("sha256", "of that file. epinet writes it into a result's config", "text"),
)
_AWAY = Parameter(
    "away", "the share of their time that commuters spend at work; else 1/3", high=1, arithmetic=True, sweep="0:0.5:0.1"
)
_NEEDS = {"mean_contacts": "groups", "commuters": "places", "balance": "mean_contacts", "away": "commuters"}
_SHOWN = 5


def _depth(node: Node) -> int:
    """Of the lists and mappings around its first number."""
    parts = list(node.value.values()) if isinstance(node.value, dict) else node.value
    return 1 + _depth(parts[0]) if isinstance(parts, list) and parts else 0


def _contact_parameters(contacts: Node, groups: list[str]) -> Nested:
    matrices: dict[tuple[str, ...], Node] = {(): contacts}
    if isinstance(contacts.value, dict) and _depth(contacts) > 2:
        matrices = {(check_key(name, own),): own for name, own in contacts.value.items()}
    if len(matrices) > MAX_LAYERS:
        raise contacts.error(f"more than {MAX_LAYERS} layers. Merge some.")
    return [
        (Parameter(b, "the mean contacts", required=True, path=("mean_contacts", *layer, a, b)), cell)
        for layer, matrix in matrices.items()
        for a, row in zip(groups, matrix_row(matrix, groups), strict=True)
        for b, cell in zip(groups, matrix_row(row, groups), strict=True)
    ]


def is_commuter_file(commuters: Node) -> bool:
    return isinstance(commuters.value, dict) and isinstance(getattr(commuters.value.get("path"), "value", None), str)


def _commuter_parameters(commuters: Node) -> Nested:
    if is_commuter_file(commuters):
        given = commuters.mapping(own.name for own in COMMUTER_FILE)
        if "columns" in given and len(given["columns"].items()) != 3:
            raise given["columns"].error("needs three: the home, the place of work, and the count.")
        return [(replace(own, path=("commuters", own.name)), given.get(own.name)) for own in COMMUTER_FILE]
    return [
        (Parameter(work, "commuters", required=True, path=("commuters", home, work)), count)
        for home, row in commuters.mapping().items()
        for work, count in row.mapping().items()
    ]


def _place_parameters(places: Node) -> Nested:
    if not 1 <= len(places.mapping()) <= MAX_PLACES:
        raise places.error(f"needs 1 to {MAX_PLACES:,} places, each with its head count. Merge some.")
    people = Parameter("", "its head count", "integer", low=1, high=MAX_PEOPLE, required=True)
    return [
        (replace(people, name=name, path=("places", check_key(name, own))), own)
        for name, own in places.mapping().items()
    ]


def _nested(section: Node) -> Nested:
    fields, found = {key: own for key, own in section.mapping().items() if own.value is not None}, Nested()
    for key in (key for key, needed in _NEEDS.items() if key in fields and needed not in fields):
        raise fields[key].error(f"has no meaning without '{_NEEDS[key]}'. Add that, or remove it.")
    if "groups" in fields:
        found += share_parameters("groups", fields["groups"], highest=1e12)
        if len(found) > MAX_BLOCKS:
            raise fields["groups"].error(f"more than {MAX_BLOCKS} groups. Merge some.")
    if "mean_contacts" in fields:
        found += _contact_parameters(fields["mean_contacts"], [parameter.name for parameter, _ in found])
    found += _place_parameters(fields["places"]) if "places" in fields else []
    return found + (_commuter_parameters(fields["commuters"]) if "commuters" in fields else [])


def _people(settings: Settings) -> int:
    if "places" not in settings and "n" not in settings:
        raise Unworkable("n", "'n' (number of nodes) is missing. Add it, or head counts under 'groups' or 'places'.")
    people = sum(settings["places"].values()) if "places" in settings else settings["n"]
    if settings.get("n", people) != people:
        raise Unworkable("n", f"the places have {people:,} people. Remove 'n'.")
    if people > MAX_PEOPLE:
        raise Unworkable("places", f"they have {people:,} people; the limit is {MAX_PEOPLE:,}.")
    return int(people)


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


@helper
def _without_links(values: Array, rng: Array, work: Array, offsets: Array, neighbors: Array, control: Array) -> bool:
    offsets[:] = 0
    return True


WELL_MIXED = NetworkType(
    "well_mixed",
    "no links: everyone meets everyone. In steps also 'groups' with 'mean_contacts', and 'places' with 'commuters'",
    (replace(NODES, high=MAX_PEOPLE, required=False), BALANCE, _AWAY),
    Generator(
        _without_links,
        lambda settings: Size(_people(settings), 0),
        lambda settings: [],
        lambda new, size, values: new(0, float),
        is_random=lambda settings: False,
    ),
    nested_keys=("groups", "mean_contacts", "places", "commuters"),
    nested=_nested,
)
