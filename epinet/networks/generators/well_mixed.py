"""The network `well_mixed`, and its keys for groups and places."""

from dataclasses import replace

from epinet.compiled.jit import Array, helper
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, Generator, Nested, NetworkType, Size
from epinet.networks.generators.blocks import BALANCE, MAX_BLOCKS, matrix_row
from epinet.networks.generators.shares import check_key, share_parameters
from epinet.networks.record import MAX_LAYERS

MAX_PEOPLE, MAX_PLACES = 10**10, 10_000
COMMUTER_FILE = (
    Parameter("path", "a table of commuters", "file", required=True),
    Parameter("columns", "those of the home, the place of work and the count", "text", several=True),
    Parameter("sha256", "of that file. epinet writes it into a result's config", "text"),
)
_AWAY = Parameter(
    "away", "the share of their time that commuters spend at work; else 1/3", high=1, arithmetic=True, sweep="0:0.5:0.1"
)
_NEEDS = {"mean_contacts": "groups", "commuters": "places", "balance": "mean_contacts", "away": "commuters"}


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
