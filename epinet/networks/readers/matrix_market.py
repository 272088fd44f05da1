"""Matrix Market, sparse or dense. A matrix that is not square links two sides."""

import io
import re
from collections.abc import Iterator

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs.source import Source
from epinet.networks.readers.links import Links, Request, declared_count, node_number, numbered
from epinet.networks.readers.matrix import set_entries

_LARGE = 20_000  # entries, from which scipy is worth its import

Entries = tuple[Array, Array, Array]  # rows, columns and values


def _content(text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text), first_line):
        if (fields := line.strip("\x1a").split()) and not fields[0].startswith(("%", "#")):
            yield number, fields


def _value(fields: list[str], name: str, line: int) -> float:
    """That of a complex entry is its modulus."""
    try:
        parts = [float(field) for field in fields[:2]] or [1.0]
    except ValueError:
        raise InputError(
            f"{name}, line {line}: {quoted(' '.join(fields))} is not a number. Correct the line."
        ) from None
    return parts[0] if len(parts) == 1 else abs(complex(*parts))


def _read_size(source: Source, dense: bool) -> tuple[int, list[str], str]:
    """The number of the size line, its fields, and the text below it. Some repositories write it as a comment."""
    number, commented, line = 1, None, ""
    while line := source.text.readline():
        number += 1
        if re.fullmatch(r"%+\s*\d+\s+\d+\s+\d+\s*", line):
            commented = number, line.strip("%").split()
        elif line.strip() and not line.lstrip().startswith(("%", "#")):
            break
    fields, rest = line.split(), source.text.read()
    if commented and not dense:
        lines = sum(1 for _ in _content(rest, 0))
        if fields[2:] != [str(lines)] and commented[1][2] == str(lines + 1):
            return number - 1, commented[1], line + rest
    if len(fields) != 3 - dense or not fields[-1].isdecimal():
        raise InputError(f"{source.name}, line {number}: expected the matrix's size, as 'rows columns entries'.")
    return number, fields, rest


def _sparse_by_scipy(size: list[str], body: str, first: list[str]) -> Entries | None:
    """None if anything is amiss, which the slow way then finds with its line."""
    from scipy.io import mmread

    if len(first) not in (2, 3) or re.search(r"[^-+.\deE\s]", body):
        return None
    banner = f"%%MatrixMarket matrix coordinate {'real' if len(first) == 3 else 'pattern'} general"
    try:
        matrix = mmread(io.BytesIO(f"{banner}\n{' '.join(size)}\n{body}".encode()))
    except (ValueError, OverflowError, RuntimeError):
        return None
    return matrix.row, matrix.col, matrix.data


def _sparse(name: str, size_line: int, size: list[str], body: str, is_complex: bool) -> Entries:
    first = next(_content(body[:10_000], 0), (0, []))[1]
    if int(size[2][:18]) >= _LARGE and (entries := _sparse_by_scipy(size, body, first)):
        return entries
    rows, columns, values, number = [], [], [], size_line
    for number, fields in _content(body, size_line + 1):
        if len(fields) < 2:
            raise InputError(f"{name}, line {number}: an entry needs a row and a column. Correct the line.")
        rows.append(node_number(fields[0], int(size[0]), name, number))
        columns.append(node_number(fields[1], int(size[1]), name, number))
        values.append(_value(fields[2 : 3 + is_complex], name, number))
    if str(len(rows)) != (size[2].lstrip("0") or "0"):
        raise InputError(
            f"{name}, line {number}: {size[2]} entries are announced and {len(rows)} follow. Is the file whole?"
        )
    return np.array(rows, np.int64), np.array(columns, np.int64), np.array(values, float)


def _dense(name: str, size_line: int, shape: list[int], body: str, symmetry: str) -> Entries:
    values = np.array([_value(fields, name, number) for number, fields in _content(body, size_line + 1)])
    skew = symmetry == "skew-symmetric"
    expected = shape[0] * shape[1] if symmetry == "general" else shape[0] * (shape[0] + 1 - 2 * skew) // 2
    if len(values) != expected:
        raise InputError(f"{name}: {expected} entries are announced and {len(values)} follow. Is the file whole?")
    if symmetry == "general":
        columns, rows = np.divmod(np.arange(expected), shape[0])
    else:
        columns, rows = np.triu_indices(shape[0], int(skew))
    return rows[values != 0], columns[values != 0], values[values != 0]


def read_matrix_market(source: Source, request: Request) -> Links:
    name, banner = source.name, source.text.readline().lower().split()
    dense = "array" in banner
    if not dense and "coordinate" not in banner:
        raise InputError(f"{name}, line 1: expected '%%MatrixMarket matrix coordinate ...'. Check its 'format'.")
    symmetry = next((word for word in banner if word.endswith(("symmetric", "hermitian"))), "general")
    size_line, size, body = _read_size(source, dense)
    shape = [declared_count(field, name, size_line) for field in size[:2]]
    if dense:
        rows, columns, values = _dense(name, size_line, shape, body, symmetry)
    else:
        rows, columns, values = _sparse(name, size_line, size, body, "complex" in banner)
    links = Links("Matrix Market", name, two_way=symmetry != "general")
    if shape[0] == shape[1]:
        links.add_nodes(numbered(shape[0]))
    else:
        links.kind, links.two_way, columns = "Matrix Market with two sides", True, columns + shape[0]
        links.add_sides(*map(numbered, shape))
    if zeros := int((values == 0).sum()):
        links.set_aside.append(f"entries of 0 ({zeros:,})")
        links.warnings.append(f"Its entries of 0 ({zeros:,}) are no links, whatever 'weight' says.")
    set_entries(links, request, rows[values != 0], columns[values != 0], values[values != 0])
    return links
