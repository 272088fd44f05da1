"""A result on disk: the HDF5 file and its journal, kept in step."""

import contextlib
import errno
import functools
import logging
import os
import platform
import uuid
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from epinet.errors import EpinetError, InputError
from epinet.storage import format1, hdf5, journal
from epinet.storage.files import make_folder_for, remove_leftovers
from epinet.storage.lock import Lock
from epinet.storage.tally import Piece, Tally
from epinet.version import __version__

log = logging.getLogger("epinet")
EARLIER_VERSIONS = "earlier_epinet_versions"  # in the provenance of a result that others have written before
_MIN_JOURNAL_BYTES = 64 * 2**20
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteFailed(EpinetError):
    """The result or its journal cannot be written."""


def _read(path: Path) -> hdf5.Stored:
    content = journal.read_journal(path)  # first, because a writer empties it only after it has replaced the file
    tally, version, marks = stored = hdf5.read(path)
    if any(content.startswith(earlier.encode()) for earlier in marks[1:] if earlier):
        return stored  # all of it is in the file already
    payloads, damaged = journal.split_records(content, marks[0])
    saved = tally.counts.sum()
    for payload in payloads:
        tally.add((format1 if version == 1 else journal).decode_piece(payload))
    tally.unsaved = int(tally.counts.sum() - saved)
    if damaged:
        log.warning(
            "%s is damaged, or belongs to another result. %s of its runs could be read; any others count as not done.",
            *(journal.journal_path(path), f"{tally.unsaved:,}"),
        )
    return stored


def read_tally(path: Path) -> Tally:
    """The result with all that its journal adds. Safe while another process is running it."""
    return _read(path).tally


@functools.cache
def _library_versions() -> dict[str, str]:
    return {f"{package}_version": metadata.version(package) for package in ("numba", "numpy", "h5py")}


def other_writers(written: Mapping[str, str]) -> str:
    """The versions in a provenance other than this one, the earliest first."""
    writers = [*written.get(EARLIER_VERSIONS, "").split(), written.get("epinet_version", __version__)]
    return " ".join(dict.fromkeys(own for own in writers if own != __version__))


def provenance(earlier: Mapping[str, str]) -> dict[str, str]:
    """For a result that is being written. `earlier` is the one that it has, if any."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    others = other_writers(earlier)
    return {
        "created": earlier.get("created") or now,
        "updated": now,
        **({EARLIER_VERSIONS: others} if others else {}),
        "epinet_version": __version__,
        "python_version": platform.python_version(),
        **_library_versions(),
    }


class Store:
    """The right to write one output."""

    def __init__(self, path: Path) -> None:
        make_folder_for(path)
        self.path, self._target = path, Path(os.path.realpath(path))
        self._mark = ""  # of the journal's records, as the file on disk names it
        self._saved = False
        with contextlib.ExitStack() as stack:
            try:
                lock = Lock(self._target)
                stack.callback(lock.release)
                self._journal = stack.enter_context(contextlib.closing(journal.Journal(path)))
            except OSError as error:
                kind = EpinetError if error.errno in _NO_ROOM else InputError
                raise kind(f"{path}: cannot be written ({error.strerror}). Choose another place with -o.") from None
            if lock.works:
                remove_leftovers(self._target)
            self.close = stack.pop_all().close

    def read(self) -> Tally:
        tally, _, (self._mark, *_) = _read(self.path)
        return tally

    @property
    def is_behind(self) -> bool:
        return self._journal.size > 0

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Make room" if error.errno in _NO_ROOM else "Check the disk, close programs that hold the file"
            raise WriteFailed(
                f"{self.path}: cannot be written ({error.strerror or error}). The runs saved so far are safe. "
                f"{remedy}, and run the same command again to continue."
            ) from None

    def save(self, tally: Tally, checkpoint: Callable[[], None] = lambda: None) -> None:
        mark = uuid.uuid4().hex
        tally.provenance = provenance(tally.provenance)
        with self._writing():
            hdf5.write(self._target, tally, [mark, self._mark], checkpoint)
            self._mark, self._saved, tally.unsaved = mark, True, 0
            self._journal.clear()

    def append(self, piece: Piece) -> None:
        if self._saved:
            with self._writing():
                self._journal.append(piece, self._mark)

    def needs_saving(self, result_bytes: int) -> bool:
        """Rewriting only when the journal has outgrown the file keeps the total cost linear."""
        return not self._saved or self._journal.size > max(_MIN_JOURNAL_BYTES, result_bytes)
