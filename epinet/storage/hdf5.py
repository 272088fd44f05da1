"""The HDF5 layout, written and read in one place. docs/results.md describes it.

HDF5 only ever sees Python file objects. So it takes no locks, which fail on NFS and clash with notebooks,
and it never sees a failed write, from which it does not recover.
"""

import errno
import hashlib
import io
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.models.base import Outputs
from epinet.networks.origin import Origin
from epinet.storage import format1
from epinet.storage.description import Description
from epinet.storage.files import replacing, unreadable
from epinet.storage.heaps import HeapChecker
from epinet.storage.result import StoredResult
from epinet.storage.tally import Tally
from epinet.version import __version__

FORMAT_VERSION = 3
_LIBRARY_FORMAT = "v110"  # the first in which HDF5 checks all of its own indexes
_CHUNK = 2**15  # elements
_PLAIN_FIELDS = ("title", "config", "model", "axes", "keep", "every", "timed", "methods", "is_settled", "notes")
_BY_POINT = ("nodes", "wanted", "limits", "origin_of")


class Stored(NamedTuple):
    tally: Tally
    version: int
    marks: list[str]  # that of the journal which goes with the file, and that of the one before it


def _checksum(array: Array) -> str:
    """Of the values, whatever their place in memory or in a file."""
    if array.dtype.kind in "UO":
        return hashlib.sha256(json.dumps(array.tolist()).encode()).hexdigest()[:16]
    return hashlib.sha256(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data).hexdigest()[:16]


def _network_group(number: int) -> str:
    return "network" if number == 0 else f"network/{number + 1}"


class _Sink(io.FileIO):
    """A file that notes its first failure, for the caller to raise.

    What follows is held in memory, since HDF5 reads back what it has written, and crashes if that is not there.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.failure: OSError | None = None
        self._held: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        if rest:
            self._held.append((self.tell(), bytes(rest)))
            self.seek(len(rest), io.SEEK_CUR)
        return size

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        if not self._held:
            return count
        view[count:] = bytes(len(view) - count)
        for place, data in self._held:
            first, last = max(place, start), min(place + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - place : last - place]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return 0 if self.failure else super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


class _Writer:
    def __init__(self, file: h5py.File, checkpoint: Callable[[], None]) -> None:
        self.file, self.checkpoint = file, checkpoint
        self.scales: dict[str, h5py.Dataset] = {}
        self.checksums: dict[str, str] = {}

    def add(self, path: str, dimensions: tuple[str, ...], array: Array) -> None:
        self.checkpoint()
        self.checksums[path] = _checksum(array)
        options: dict[str, Any] = {}
        if array.dtype.kind in "UO":
            array, options = array.astype(object), {"dtype": h5py.string_dtype()}
        elif array.size and array.ndim:
            array = array.view(np.int8) if array.dtype == bool else array
            options = {"fletcher32": True, "chunks": _chunk_shape(array.shape)}
        dataset = self.file.create_dataset(path, data=array, **options)
        if dimensions == (path.rpartition("/")[2],):
            dataset.make_scale(dimensions[0])
            self.scales[dimensions[0]] = dataset
            return
        for dimension, name in zip(dataset.dims, dimensions, strict=True):
            dimension.attach_scale(self.scales[name])
            dimension.label = name


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    chunk, room = [], _CHUNK
    for length in reversed(shape):
        pieces = -(-length // room)
        chunk.append(-(-length // pieces))
        room = max(1, room // chunk[-1])
    return tuple(reversed(chunk))


def _write_resume(writer: _Writer, tally: Tally) -> None:
    about, longest = tally.description, tally.samples.max()

    def add(name: str, by_point: Array, *dimensions: str) -> None:
        writer.add(f"resume/{name}", (*about.axes, *dimensions), by_point.reshape(about.shape + by_point.shape[1:]))

    for name in _BY_POINT:
        add(name, getattr(about, name))
    add("samples", tally.samples)
    if unnamed := about.outputs.unnamed:
        lengths = {"place in unnamed": unnamed, "run in unnamed": tally.values.shape[-1]}
        for place, length in lengths.items():
            writer.add(f"resume/{place}", (place,), np.arange(length, dtype=np.int32))
        add("unnamed", tally.values[-unnamed:].swapaxes(0, 1), *lengths)
    finished = np.packbits(tally.finished, axis=1)
    writer.add("resume/byte", ("byte",), np.arange(finished.shape[1], dtype=np.int32))
    add("finished", finished, "byte")
    if about.outputs.series:
        writer.add("resume/sample", ("sample",), np.arange(longest))
    for column, name in enumerate(about.outputs.series):
        add(f"sum_{name}", tally.sums[:, :longest, column], "sample")
    further = tally.sums[:, :longest, len(about.outputs.series) :]
    for name, array, dimensions in (("further_sums", further, ["sample"]), ("totals", tally.totals, [])):
        if array.shape[-1]:
            place = f"place in {name}"  # no parameter can have this name
            writer.add(f"resume/{place}", (place,), np.arange(array.shape[-1], dtype=np.int32))
            add(name, array, *dimensions, place)


def _write_networks(writer: _Writer, about: Description) -> None:
    for number, origin in enumerate(about.origins):
        group, nodes = _network_group(number), "node" if number == 0 else f"node_{number + 1}"
        writer.add(f"{group}/{nodes}", (nodes,), np.arange(len(origin.labels), dtype=np.int32))
        writer.add(f"{group}/labels", (nodes,), np.array(origin.labels, object))
        writer.file[group].attrs.update(path=origin.path, sha256=origin.sha256, summary=origin.summary)


def _write_description(writer: _Writer, tally: Tally, marks: list[str]) -> None:
    about = tally.description
    record = {name: getattr(about, name) for name in _PLAIN_FIELDS} | {
        "seed": str(about.seed),
        "outputs": asdict(about.outputs),
        "origins": [{key: value for key, value in vars(origin).items() if key != "labels"} for origin in about.origins],
        "provenance": tally.provenance,
        "marks": marks,
        "arrays": {path: dimensions for path, (dimensions, _) in about.arrays.items()},
        "checksums": writer.checksums,
    }
    text = json.dumps(record).encode()
    writer.file["resume"].attrs.update(description=np.bytes_(text), description_crc32=zlib.crc32(text))


def _write_content(writer: _Writer, tally: Tally, marks: list[str]) -> None:
    result = StoredResult(tally)
    writer.file.attrs.update(
        tally.provenance | tally.description.notes.get("attributes", {}),
        format_version=FORMAT_VERSION,
        complete=int(result.complete),
        config=result.config,
        config_crc32=zlib.crc32(result.config.encode()),
        seed=str(result.seed),
        title=result.title,
        journal=marks[0],
    )
    if result.methods:
        writer.file.attrs["method"] = ", ".join(result.methods)
    for path, dimensions, array in result.arrays():
        writer.add(path, dimensions, array)
    for name, meaning in result.meanings.items():
        writer.file[name if name in writer.file else f"runs/{name}"].attrs["long_name"] = meaning
    _write_resume(writer, tally)
    _write_networks(writer, tally.description)
    _write_description(writer, tally, marks)


def write(path: Path, tally: Tally, marks: list[str], checkpoint: Callable[[], None] = lambda: None) -> None:
    """`checkpoint` is called between arrays, and may raise to abandon the new file."""
    with replacing(path) as temporary, _Sink(temporary) as sink:

        def between_arrays() -> None:
            sink.check()
            checkpoint()

        try:
            with h5py.File(sink, "w", libver=(_LIBRARY_FORMAT, _LIBRARY_FORMAT)) as file:
                _write_content(_Writer(file, between_arrays), tally, marks)
        finally:
            sink.check()


class _Reader:
    def __init__(self, file: h5py.File, checksums: dict[str, str] | None) -> None:
        self.file, self.checksums = file, checksums

    def __call__(self, path: str) -> Array:
        dataset = self.file[path]
        array = np.asarray((dataset.asstr() if dataset.dtype.kind == "O" else dataset)[()])
        if self.checksums is not None and _checksum(array) != self.checksums[path]:
            raise ValueError(f"/{path} does not match its checksum")
        return array


def _read_runs(read: _Reader, about: Description) -> Tally:
    tally, points, series = Tally(about), len(about.wanted), about.outputs.series
    tally.samples = read("resume/samples").reshape(points)
    packed = read("resume/finished").reshape(points, -1)
    tally.finished = np.unpackbits(packed, axis=1, count=tally.finished.shape[1]).view(bool)
    for values, name in zip(tally.values, about.outputs.observables, strict=False):
        values[:] = read(f"runs/{name}").reshape(values.shape)
    if unnamed := about.outputs.unnamed:
        tally.values[-unnamed:] = read("resume/unnamed").reshape(points, unnamed, -1).swapaxes(0, 1)
    if series:
        sums = [read(f"resume/sum_{name}").reshape(points, tally.samples.max()) for name in series]
        tally.sums = np.stack(sums, axis=-1)
    if further := len(about.outputs.columns) - len(series):
        tally.sums = np.dstack([tally.sums, read("resume/further_sums").reshape(points, tally.samples.max(), further)])
    if tally.totals.size:
        tally.totals = read("resume/totals").reshape(tally.totals.shape)
    if series and about.keep and tally.samples.any():
        own = np.stack([read(f"series/{name}_runs") for name in series], axis=-1)
        own = own.reshape(points, *own.shape[-3:])
        for point, run in np.argwhere(tally.finished[:, : own.shape[1]]).tolist():
            tally.kept[point, run] = own[point, run, : tally.samples[point]]
    return tally


def _read_format_1(file: h5py.File, name: str) -> Stored:
    tally = _read_runs(_Reader(file, None), format1.describe(file, name))
    format1.cross_check(file, StoredResult(tally))
    kept = [key for key in file.attrs if key in ("created", "updated") or key.endswith("_version")]
    tally.provenance = {key: file.attrs[key] for key in kept if key != "format_version"}
    return Stored(tally, 1, [file.attrs["journal"]])


def _read_described(file: h5py.File, name: str) -> Stored:
    """Format 3 only adds fields to format 2, and they have defaults."""
    text = bytes(file["resume"].attrs["description"])
    if zlib.crc32(text) != file["resume"].attrs["description_crc32"]:
        raise ValueError("its description does not match its checksum")
    record = json.loads(text)
    read = _Reader(file, record["checksums"])
    origins = [
        Origin(labels=read(f"{_network_group(number)}/labels").tolist(), **fields)
        for number, fields in enumerate(record["origins"])
    ]
    fields: dict[str, Any] = {key: record[key] for key in _PLAIN_FIELDS if key in record}
    fields |= {key: read(f"resume/{key}").ravel() for key in _BY_POINT}
    fields["arrays"] = {path: (tuple(dimensions), read(path)) for path, dimensions in record.get("arrays", {}).items()}
    outputs = Outputs(**record["outputs"])
    tally = _read_runs(read, Description(name, seed=int(record["seed"]), outputs=outputs, origins=origins, **fields))
    tally.provenance = record["provenance"]
    return Stored(tally, int(file.attrs["format_version"]), record["marks"])


_READERS = {1: _read_format_1, 2: _read_described, 3: _read_described}


def _read_content(stream: io.BufferedReader, path: Path) -> Stored:
    if stream.read(8) != b"\x89HDF\r\n\x1a\n":
        raise InputError(f"{path}: is not an epinet result: it is no HDF5 file, or its start is damaged.")
    with h5py.File(HeapChecker(stream), "r") as file:
        if "format_version" not in file.attrs:
            raise InputError(f"{path}: is an HDF5 file, but not an epinet result, or it is damaged.")
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format {version}, from a newer epinet. This one ({__version__}) reads "
                f"formats up to {FORMAT_VERSION}. Upgrade epinet."
            )
        return _READERS[version](file, path.stem)


def read(path: Path) -> Stored:
    try:
        stream = path.open("rb")
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    try:
        with stream:
            return _read_content(stream, path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage surfaces as almost any kind of error
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # EINVAL: a seek to a damaged address
            raise unreadable(path, error) from None
        raise InputError(f"{path}: the file is damaged ({error}). Restore it, or run its config again.") from None
