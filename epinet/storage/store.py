"""A result on disk: the HDF5 file and its journal, kept in step."""

import platform
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from epinet.storage import hdf5
from epinet.storage.files import make_folder_for
from epinet.storage.journal import Journal, journal_path, read_pieces
from epinet.storage.result import Result
from epinet.storage.tally import Piece
from epinet.version import __version__

_MIN_JOURNAL_BYTES = 64 * 2**20


def open_result(path: Path) -> Result:
    """The result with all that its journal adds. Safe while another process is running it."""
    try:  # first, because a writer empties the journal only after it has replaced the file
        journal = journal_path(path).read_bytes()
    except (OSError, ValueError):
        journal = b""
    result = hdf5.read(path)
    for piece in read_pieces(journal, result._attributes.get("journal", "")):
        result._tally.add(piece)
    return result


def provenance(earlier: Result | None) -> dict[str, Any]:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return {
        "created": earlier._attributes.get("created", now) if earlier else now,
        "updated": now,
        "epinet_version": __version__,
        "python_version": platform.python_version(),
        **{f"{package}_version": metadata.version(package) for package in ("numba", "numpy", "h5py")},
    }


class Store:
    """The right to write one output."""

    def __init__(self, path: Path) -> None:
        make_folder_for(path)
        self.path = path
        self._journal = Journal(path)
        self._owner = ""  # marks the records that belong to the file as last written

    def close(self) -> None:
        self._journal.close()

    @property
    def is_behind(self) -> bool:
        return self._journal.size > 0

    def save(self, result: Result, checkpoint: Callable[[], None] = lambda: None) -> None:
        owner = uuid.uuid4().hex
        result._attributes |= provenance(result) | {"journal": owner}
        hdf5.write(self.path.resolve(), result, checkpoint)
        self._owner = owner
        self._journal.clear()

    def append(self, piece: Piece) -> None:
        if self._owner:
            self._journal.append(piece, self._owner)

    def needs_saving(self, result_bytes: int) -> bool:
        """Rewriting only when the journal has outgrown the file keeps the total cost linear."""
        return not self._owner or self._journal.size > max(_MIN_JOURNAL_BYTES, 2 * result_bytes)
