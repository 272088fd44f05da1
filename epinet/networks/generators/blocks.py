"""Stochastic blocks: named groups with a contact matrix, or many groups that are alike."""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper
from epinet.compiled.random import failures, spacing
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, Generator, Nested, NetworkType, Size, from_link_ends
from epinet.networks.generators.shares import checked, share_parameters

MAX_BLOCKS, MAX_LIKE_BLOCKS = 100, 1000
ASYMMETRY = 0.02  # what rounding in a published contact matrix may cause
BALANCE = Parameter("balance", "whether to average the links from i to j with those from j to i", "flag")


class Work(NamedTuple):
    nodes: Array  # the ends of the links
    groups: Array


@helper
def _link_blocks(rng: Array, ends: Array, links: int, rows: range, columns: range, probability: float) -> int:
    """Link each pair of the two ranges with this probability. Returns the number of links, or -1 without room."""
    gap = spacing(probability)
    other = failures(rng, gap)
    for node in rows:
        width = min(columns.stop, node) - columns.start
        while other < width:
            if 2 * links == len(ends):
                return -1
            ends[2 * links], ends[2 * links + 1] = node, columns.start + other
            links += 1
            other += 1 + failures(rng, gap)
        other -= width
    return links


@helper
def _stochastic_block(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """`values` holds the number of blocks, the first node of each and the end, and the matrix of probabilities."""
    blocks, links = int(values[0]), 0
    firsts, probabilities = values[1 : blocks + 2], values[blocks + 2 :]
    for i in range(blocks):
        rows = range(int(firsts[i]), int(firsts[i + 1]))
        work.groups[rows.start : rows.stop] = i
        for j in range(i + 1):
            columns = range(int(firsts[j]), int(firsts[j + 1]))
            links = _link_blocks(rng, work.nodes, links, rows, columns, probabilities[i * blocks + j])
            if links < 0 or stopped(control):
                return False
    from_link_ends(work.nodes, links, offsets, neighbors)
    return True


def _names(settings: Settings) -> list[str]:
    groups = settings["groups"]
    return sorted(groups) if isinstance(groups, dict) else [str(number) for number in range(groups)]


def are_head_counts(numbers: list[float]) -> bool:
    return sum(numbers) > 1 and not any(number % 1 for number in numbers)


def group_shares(settings: Settings) -> Array:
    groups, names = settings["groups"], _names(settings)
    numbers = [groups[name] if isinstance(groups, dict) else 1.0 for name in names]
    return (
        np.divide(numbers, sum(numbers))
        if are_head_counts(numbers)
        else checked("groups", {n: groups[n] for n in names})
    )


def rounded_shares(wholes: Array, shares: Array) -> Array:
    """For each whole, its parts. What rounding down leaves goes to the largest remainders."""
    exact = wholes[:, None] * shares
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    ranks = np.argsort(np.argsort(sizes - exact, kind="stable"))
    return np.asarray(sizes + (ranks < (wholes - sizes.sum(axis=1))[:, None]))


def _block_sizes(settings: Settings) -> Array:
    """In the order of the groups' names."""
    sizes: Array = rounded_shares(np.array([settings["n"]]), group_shares(settings))[0]
    if not sizes.all():
        name = _names(settings)[int(sizes.argmin())]
        raise Unworkable("groups", f"the group '{name}' would have no node. Raise its share, or n.")
    return sizes


def _given_degrees(settings: Settings) -> Array:
    names, degrees = _names(settings), settings["mean_degrees"]
    if isinstance(settings["groups"], dict):
        return np.array([[degrees[a][b] for b in names] for a in names])
    return np.where(np.eye(len(names), dtype=bool), degrees["within"], degrees["between"] / (len(names) - 1))


def _check_symmetry(settings: Settings) -> None:
    names, shares, degrees = _names(settings), group_shares(settings), _given_degrees(settings)
    ends = shares[:, None] * degrees
    for a, b in np.argwhere(abs(ends - ends.T) > ASYMMETRY * np.maximum(ends, ends.T)):
        raise Unworkable(
            f"mean_degrees.{names[b]}.{names[a]}",
            f"the contact matrix cannot be symmetric: with {degrees[a, b]:g} links from a node of {names[a]} to "
            f"{names[b]}, a node of {names[b]} has {ends[a, b] / max(shares[b], 1e-300):.4g} to {names[a]}, and not "
            f"{degrees[b, a]:g}. Correct one, or add 'balance: true' to average the two.",
        )


def _block_links(settings: Settings) -> Array:
    """The expected link ends from each block to each."""
    if not settings.get("balance"):
        _check_symmetry(settings)
    ends = _block_sizes(settings)[:, None] * _given_degrees(settings)
    return np.asarray((ends + ends.T) / 2)


def _balancing(settings: Settings) -> list[str]:
    if not settings.get("balance"):
        return []
    names, sizes, given = _names(settings), _block_sizes(settings)[:, None], _given_degrees(settings)
    balanced = _block_links(settings) / sizes
    moved = abs(balanced - given)
    a, b = np.unravel_index(moved.argmax(), moved.shape)
    return [
        f"Balancing changed the contact matrix by {(sizes * moved).sum() / ((sizes * given).sum() or 1):.1%} of its "
        f"contacts, and most from {names[a]} to {names[b]}: {given[a, b]:.3g} became {balanced[a, b]:.3g}."
    ]


def _block_values(settings: Settings) -> Array:
    sizes, ends, names = _block_sizes(settings), _block_links(settings), _names(settings)
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    for i, j in np.argwhere(ends > pairs * (1 + 1e-9)):
        key = f"mean_degrees.{names[i]}.{names[j]}"
        raise Unworkable(key, f"{names[j]} has only {sizes[j]} nodes to link to. Lower the mean degree, or raise n.")
    return np.concatenate([[len(sizes), 0], np.cumsum(sizes), (ends / np.maximum(pairs, 1)).ravel()])


def _block_size(settings: Settings) -> Size:
    mean = _block_links(settings).sum() / 2
    return Size(settings["n"], int(mean + 12 * math.sqrt(mean)) + 60)  # passed less than once in 1e30


def matrix_row(node: Node, names: list[str]) -> list[Node]:
    """A list in the order of `groups`, or a mapping by name."""
    if isinstance(node.value, dict):
        node.mapping(names)
        return [node.required(name, "0") for name in names]
    if len(node.items()) != len(names):
        raise node.error(f"needs {len(names)} rows of {len(names)} numbers, in the order {', '.join(names)}.")
    return node.items()


def _like_blocks(groups: Node, section: Node) -> Nested:
    degrees = section.required("mean_degrees", "{within: 8, between: 0.5}")
    degrees.mapping(["within", "between"])
    count = Parameter("groups", "how many", "integer", low=2, high=MAX_LIKE_BLOCKS, required=True, path=("groups",))
    found: Nested = [(count, groups)]
    return found + [
        (
            Parameter(key, f"the mean degree {key} groups", required=True, path=("mean_degrees", key)),
            degrees.required(key, "1"),
        )
        for key in ("within", "between")
    ]


def _block_parameters(section: Node) -> Nested:
    groups = section.required("groups", "{young: 0.6, old: 0.4}")
    if isinstance(groups.value, str) and ":" not in groups.value:
        return _like_blocks(groups, section)
    found = share_parameters("groups", groups, highest=1e12)
    names = [parameter.name for parameter, _ in found]
    if len(names) > MAX_BLOCKS:
        raise groups.error(f"more than {MAX_BLOCKS} groups. Merge some.")
    for a, row in zip(names, matrix_row(section.required("mean_degrees", "[[6, 2], [3, 4]]"), names), strict=True):
        for b, cell in zip(names, matrix_row(row, names), strict=True):
            found.append((Parameter(b, "the mean degree", required=True, path=("mean_degrees", a, b)), cell))
    return found


STOCHASTIC_BLOCK = NetworkType(
    "stochastic_block",
    "'groups' with their shares or head counts, linked at random by a matrix of 'mean_degrees'",
    (NODES, BALANCE),
    Generator(
        _stochastic_block,
        _block_size,
        _block_values,
        lambda new, size, values: Work(new(2 * size.links, np.uint32), new(size.nodes, np.int32)),
        mean_degree=lambda settings: _block_links(settings).sum() / settings["n"],
        notes=_balancing,
        attribute="group",
        group_names=_names,
    ),
    nested_keys=("groups", "mean_degrees"),
    nested=_block_parameters,
)
