"""The HDF5 layout, written and read in one place. docs/results.md describes it.

HDF5 only ever sees Python file objects. So it takes no locks, which fail on NFS and clash with notebooks,
and it never sees a failed write, from which it does not recover.
"""

import io
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from epinet.compiled.jit import Array
from epinet.config.load import build
from epinet.errors import InputError
from epinet.inputs import tree
from epinet.networks.own import Origin
from epinet.storage.files import replacing
from epinet.storage.result import Result
from epinet.storage.tally import Tally
from epinet.version import __version__

FORMAT_VERSION = 1
_CHUNK = 2**15  # elements


class _Sink(io.FileIO):
    """A file that notes its first failure and drops what follows, for the caller to raise afterwards."""

    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return 0 if self.failure else super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


class _Writer:
    def __init__(self, file: h5py.File, checkpoint: Callable[[], None]) -> None:
        self.file, self.checkpoint = file, checkpoint
        self.scales: dict[str, h5py.Dataset] = {}

    def add(self, path: str, dimensions: tuple[str, ...], array: Array) -> None:
        self.checkpoint()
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


def _write_content(writer: _Writer, result: Result) -> None:
    tally, axes, config = result._tally, tuple(result.axes), result.config
    writer.file.attrs.update(result._attributes)
    writer.file.attrs.update(
        format_version=FORMAT_VERSION,
        complete=int(result.complete),
        config=config,
        config_crc32=zlib.crc32(config.encode()),
        seed=str(result.seed),
        title=tally.experiment.title,
    )
    for path, dimensions, array in result._arrays():
        writer.add(path, dimensions, array)
    for name, meaning in tally.experiment.model.observables.items():
        writer.file[name].attrs["long_name"] = meaning
    on_grid = result._on_grid
    writer.add("resume/nodes", axes, on_grid(tally.nodes))
    writer.add("resume/samples", axes, on_grid(tally.samples))
    writer.add("resume/byte", ("byte",), np.arange(-(-tally.finished.shape[1] // 8), dtype=np.int32))
    writer.add("resume/finished", (*axes, "byte"), on_grid(np.packbits(tally.finished, axis=1)))
    if result.series_names:
        writer.add("resume/sample", ("sample",), np.arange(tally.samples.max()))
    for column, name in enumerate(result.series_names):
        writer.add(f"resume/sum_{name}", (*axes, "sample"), on_grid(tally.sums[:, : tally.samples.max(), column]))
    for number, origin in enumerate(result._origins):
        group = "network" if number == 0 else f"network/{number + 1}"
        nodes = "node" if number == 0 else f"node_{number + 1}"
        writer.add(f"{group}/{nodes}", (nodes,), np.arange(len(origin.labels), dtype=np.int32))
        writer.add(f"{group}/labels", (nodes,), np.array(origin.labels, object))
        writer.file[group].attrs.update(path=origin.path, sha256=origin.sha256, summary=origin.summary)


def write(path: Path, result: Result, checkpoint: Callable[[], None] = lambda: None) -> None:
    """`checkpoint` is called between arrays, and may raise to abandon the new file."""
    with replacing(path, locked=True) as temporary, _Sink(temporary, "w+") as sink:
        try:
            with h5py.File(sink, "w") as file:
                _write_content(_Writer(file, checkpoint), result)
        finally:
            if sink.failure:
                raise sink.failure


def _read_content(file: h5py.File, path: Path) -> Result:
    attributes = dict(file.attrs)
    if zlib.crc32(attributes["config"].encode()) != attributes["config_crc32"]:
        raise ValueError("its config does not match its checksum")
    experiment = build(tree.parse(attributes["config"], f"{path} (stored config)", limited=False), path.stem)
    points, model = len(experiment.points), experiment.model
    tally = Tally(experiment, file["resume/nodes"][()].reshape(points))
    tally.samples = file["resume/samples"][()].reshape(points)
    grid = (*experiment.shape, -1)
    packed = file["resume/finished"][()].reshape(points, -1)
    tally.finished = np.unpackbits(packed, axis=1, count=tally.finished.shape[1]).view(bool)
    for values, name in zip(tally.values, model.observables, strict=True):
        file[f"runs/{name}"].read_direct(values.reshape(grid))
    if model.series:
        sums = [file[f"resume/sum_{name}"][()].reshape(points, tally.samples.max()) for name in model.series]
        tally.sums = np.stack(sums, axis=-1)
    if model.series and experiment.keep and tally.samples.any():
        own = np.stack([file[f"series/{name}_runs"][()] for name in model.series], axis=-1)
        own = own.reshape(points, *own.shape[-3:])
        for point, run in np.argwhere(tally.finished[:, : own.shape[1]]).tolist():
            tally.kept[point, run] = own[point, run, : tally.samples[point]]
    groups = [file["network"]] if "network" in file else []
    while groups and str(len(groups) + 1) in groups[0]:
        groups.append(groups[0][str(len(groups) + 1)])
    origins = [
        Origin(group.attrs["path"], group.attrs["sha256"], group.attrs["summary"], list(group["labels"].asstr()[()]))
        for group in groups
    ]
    return Result(tally, origins, attributes, path)


def read(path: Path) -> Result:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    with stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise InputError(f"{path}: is not an epinet result: it is no HDF5 file, or its start is damaged.")
        try:
            with h5py.File(stream, "r") as file:
                if "format_version" not in file.attrs or "config" not in file.attrs:
                    raise InputError(f"{path}: is an HDF5 file, but not an epinet result.")
                if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                    raise InputError(
                        f"{path}: has format {version}, from a newer epinet. This one ({__version__}) reads "
                        f"formats up to {FORMAT_VERSION}. Upgrade epinet."
                    )
                return _read_content(file, path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # damage surfaces as almost any kind of error
            raise InputError(f"{path}: the file is damaged ({error}). Restore it, or run its config again.") from None
