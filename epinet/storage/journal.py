"""The append-only file beside a result, which holds the runs that finished since it was last written.

A record is a header (the result's `journal` attribute, a length and a checksum) and a piece's arrays.
Reading stops at the first record that is torn or belongs to another result. The journal is also the lock
that keeps a second process off the same output.
"""

import contextlib
import errno
import fcntl
import io
import logging
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from epinet.errors import EpinetError, InputError
from epinet.storage.tally import Piece

log = logging.getLogger("epinet")
_HEADER = struct.Struct("<32sQI")
_SYNC_SECONDS = 0.5


def journal_path(result: Path) -> Path:
    result = result.resolve()
    return result.with_name(result.name + ".journal")


def read_pieces(content: bytes, owner: str) -> Iterator[Piece]:
    records = io.BytesIO(content)
    while len(header := records.read(_HEADER.size)) == _HEADER.size:
        mark, length, checksum = _HEADER.unpack(header)
        payload = records.read(min(length, len(content)))
        if mark != owner.encode() or len(payload) != length or zlib.crc32(payload) != checksum:
            return
        stream, arrays = io.BytesIO(payload), []
        while stream.tell() < len(payload):
            arrays.append(np.load(stream, allow_pickle=False))
        points, realizations, values, summed_points, samples, sums, kept_runs, *kept = arrays
        yield Piece(points, realizations, values, summed_points, samples, sums, kept_runs, kept)


class Journal:
    """Open for writing, and locked until `close`. The system frees the lock of a killed process."""

    def __init__(self, result: Path) -> None:
        self.path = journal_path(result)
        self._synced = time.monotonic()
        while True:
            try:
                self._file = self.path.open("ab", buffering=0)
            except OSError as error:
                kind = EpinetError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
                raise kind(f"{result}: cannot be written ({error.strerror}). Choose another place with -o.") from None
            self._lock(result)
            with contextlib.suppress(FileNotFoundError):  # the last holder may have removed it meanwhile
                if os.path.samestat(os.fstat(self._file.fileno()), self.path.stat()):
                    return
            self._file.close()

    def _lock(self, result: Path) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(
                f"{result}: another epinet process is writing it. Wait, or choose another file with -o."
            ) from None
        except OSError:
            log.warning("This file system has no locks. Take care that no other process writes %s.", result)

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def append(self, piece: Piece, owner: str) -> None:
        stream = io.BytesIO()
        *arrays, kept = vars(piece).values()
        for array in (*arrays, *kept):
            np.save(stream, array, allow_pickle=False)
        payload = stream.getbuffer()
        for part in (memoryview(_HEADER.pack(owner.encode(), len(payload), zlib.crc32(payload))), payload):
            while part:
                part = part[self._file.write(part) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def clear(self) -> None:
        self._file.truncate(0)

    def close(self) -> None:
        if self.size == 0:
            self.path.unlink(missing_ok=True)
        self._file.close()
