"""Labels of an edge list that are not what they seem: missing values, and one number in several spellings."""

import re
from decimal import Decimal

import numpy as np

from epinet.errors import quoted
from epinet.inputs.columns import Numbering
from epinet.inputs.parameters import is_number
from epinet.networks.readers.headers import NO_LABEL
from epinet.networks.readers.links import Links

NO_NODE = np.iinfo(np.uint32).max  # at an end of a row that is no link


def _rename(links: Links, names: dict[str, str | None]) -> None:
    numbers = Numbering()
    new = [NO_NODE if (name := names.get(label, label)) is None else numbers[name] for label in links.numbers]
    links.numbers = numbers
    links.set_pairs(*np.array(new, np.uint32)[links.pairs].T)


def plain_number(label: str) -> str:
    number = Decimal(label)
    is_whole = re.search(r"[.eE]", label) and abs(number.adjusted()) < 16 and number == number.to_integral_value()
    return str(int(number)) if is_whole else label


def _drop_missing(links: Links, missing: list[str]) -> None:
    _rename(links, dict.fromkeys(missing))
    shown = quoted(missing[0]) if missing[0] else "a blank"
    warning = f"Rows with {shown} for a node are no links. Their other node counts."
    links.count_aside(int((links.pairs == NO_NODE).any(axis=1).sum()), "partnerless row", warning)


def _merge_spellings(links: Links, numbers: list[str]) -> None:
    plain = {label: plain_number(label) for label in numbers}
    if len({plain.get(label, label) for label in links.numbers}) < len(links.numbers):
        example = next(label for label in plain if plain[label] != label)
        links.warnings.append(
            f"Spellings of one number, such as {quoted(example)} and '{plain[example]}', are one node."
        )
        _rename(links, dict(plain))


def settle_labels(links: Links) -> None:
    """Among words, only a blank is no label."""
    unusual = [label for label in links.numbers if not label.isdecimal()]
    missing = [label for label in unusual if label in NO_LABEL]
    others = [label for label in unusual if label not in NO_LABEL]
    if all(map(is_number, others)):
        _merge_spellings(links, others)
    else:
        links.warnings += [
            f"{quoted(label)} is read as a node's label, not as a missing one." for label in missing if label
        ]
        missing = [label for label in missing if not label]
    if missing:
        _drop_missing(links, missing)
