"""An own network in words: what was understood, what was not used, and what looks like a slip."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from epinet.errors import counted, quoted
from epinet.inputs.parameters import Settings, is_number
from epinet.networks.own.rows import Rows
from epinet.networks.readers.links import DIRECTIONS, NEARNESS, TIMES, WEIGHTS, Links
from epinet.networks.record import NO_VALUE, Contacts, Network, Traits

_KEY_OF = {WEIGHTS: "weight", DIRECTIONS: "directed", TIMES: "contacts"}
_MAX_COMPARED = 1000  # values. An attribute with more is a name or a number, and no group
_MAX_ATTRIBUTES = 8
_MEDIAN_OF = 10**5  # rows


def counts(traits: Traits, rows: Rows, timing: str) -> str:
    noun = "directed link" if "directed" in traits.parts else "link"
    found = [counted(traits.size.nodes, "node"), counted(traits.size.links, noun)]
    if rows.layer_names:
        found.append(counted(len(rows.layer_names), "layer"))
    if "contacts" in traits.parts:
        found.append(f"{counted(len(rows.sources), 'contact')} ({timing})")
    return ", ".join(found)


def degrees(network: Network) -> str:
    own = np.diff(network.offsets)
    return f"{'Out-degree' if network.directed else 'Degree'}: mean {own.mean():.3g}, highest {own.max():,}."


def _of_record(record: Contacts, rows: Rows) -> str:
    sample = slice(None, None, 1 + len(rows.sources) // _MEDIAN_OF)
    typical = np.median(rows.columns["end"][sample] - rows.columns["start"][sample]) / record.unit
    repeats = f"repeats every {record.period / record.unit:.3g}" if record.period else "does not repeat"
    return (
        f"In the model's time, the record lasts {record.ends.max() / record.unit:.3g} and {repeats}, "
        f"and a typical contact lasts {typical:.3g}."
    )


def _of_attributes(network: Network) -> str:
    found = []
    for name, (_, codes) in itertools.islice(network.attributes.items(), _MAX_ATTRIBUTES):
        lacking = int((codes == NO_VALUE).sum())
        found.append(f"{name[:40]} (blank for {counted(lacking, 'node')})" if lacking else name[:40])
    return f"Attributes: {', '.join(found)}{' and more' if len(network.attributes) > len(found) else ''}."


def details(network: Network, rows: Rows, labels: list[str], record: Contacts | None) -> Iterator[str]:
    if network.directed:
        source, target = (quoted(labels[ends[0]]) for ends in (rows.sources, rows.targets))
        yield f"Links point one way: {source} can infect {target}."
    yield degrees(network)
    weights = rows.columns.get("weight") if network.contacts else network.weights
    if weights is not None:
        yield f"Weights: {weights.min():.3g} to {weights.max():.3g}."
    if record:
        yield _of_record(record, rows)
    if network.attributes:
        yield _of_attributes(network)


def unused(links: Links, settings: Settings, has_directions: bool) -> dict[str, str]:
    """What the file holds and the config does not use, each with its warning."""
    remedies = {
        WEIGHTS: f"If they multiply transmission, 'weight: {links.unused.get(WEIGHTS)}' would use them",
        DIRECTIONS: "Say 'directed: true', or 'directed: false' if that is meant",
        TIMES: "'contacts' would use them" if links.unused.get(TIMES) else "Write them as a table with a row for each",
        NEARNESS: "Every row counts, however far apart the two were. Give that column a 'min' or a 'max' under 'rows'",
    }
    found = {}
    for what, column in links.unused.items():
        if _KEY_OF.get(what) not in settings and (what != DIRECTIONS or has_directions):
            found[what] = f"Its {what}{f' in {quoted(column)}' if column else ''} are not used. {remedies[what]}."
    return found


def _lookalike_labels(labels: list[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for label in itertools.filterfalse(str.isdecimal, labels):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if (other := seen.setdefault(plain, label)) != label:
            yield f"labels such as {other[:60]!a} and {label[:60]!a} look alike, and count as two nodes."
            return


def _lookalike_values(what: str, values: Sequence[str]) -> Iterator[str]:
    """Two that differ only in case, in a final point, in how their letters are encoded, or as spellings of a number."""
    seen: dict[str | float, str] = {}
    for value in values if len(values) <= _MAX_COMPARED else ():
        plain = float(value) if is_number(value) else unicodedata.normalize("NFKC", value).casefold().rstrip(".")
        if (other := seen.setdefault(plain, value)) != value:
            yield f"{what} {other[:60]!a} and {value[:60]!a} look alike, and count as two."
            return


def _negative_labels(network: Network, labels: list[str]) -> Iterator[str]:
    """Sensors write a few negative numbers for nobody, or for an unknown device."""
    negative = [node for node, label in enumerate(labels) if label[:1] == "-" and re.fullmatch(r"-\d+(\.0)?", label)]
    if negative and 3 * len(negative) <= max(len(labels), 9) and len(negative) < len(labels):
        named = " and ".join(quoted(labels[node]) for node in negative[:3])
        links = int(np.diff(network.offsets)[negative].sum())
        yield (
            f"Negative labels ({named}) count as nodes, with {counted(links, 'link')}. "
            "If they stand for nobody, drop their rows with 'rows: {COLUMN: {min: 0}}'."
        )


def warnings(network: Network, rows: Rows, labels: list[str]) -> Iterator[str]:
    yield from _lookalike_labels(labels)
    yield from _negative_labels(network, labels)
    yield from _lookalike_values("the layers", rows.layer_names)
    for name, attribute in network.attributes.items():
        yield from _lookalike_values(f"its {quoted(name)} values", attribute.values or ())
    if network.directed and rows.two_way.all():
        yield "It says that its links have no direction, so with 'directed' each goes both ways."
