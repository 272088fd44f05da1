"""The lock that keeps a second process off an output. The system frees that of a killed process.

It is on a file of its own: on Windows and on SMB shares, a file that is locked cannot be read.
"""

import contextlib
import errno
import logging
import os
from pathlib import Path

from epinet.errors import InputError

log = logging.getLogger("epinet")

_TRIES = 100


class Lock:
    def __init__(self, result: Path) -> None:
        """Raises OSError if the lock's file cannot be made."""
        self._path = result.with_name(f".{result.name}.lock")
        for _ in range(_TRIES):
            self._file = self._path.open("ab")
            self.works = self._take(result)
            with contextlib.suppress(FileNotFoundError):  # the last holder may have removed it meanwhile
                if os.path.samestat(os.fstat(self._file.fileno()), self._path.stat()):
                    return
            self._file.close()
        raise OSError(errno.ESTALE, "its lock keeps changing")

    def _take(self, result: Path) -> bool:
        from filelock import lock_descriptor

        try:
            taken = lock_descriptor(self._file.fileno(), blocking=False)
        except OSError:
            log.warning("This file system has no locks. Take care that no other process writes %s.", result)
            return False
        if not taken:
            self._file.close()
            raise InputError(f"{result}: another epinet process is writing it. Wait, or choose another file with -o.")
        return True

    def release(self) -> None:
        if os.name == "nt":  # there an open file cannot be removed, and so neither can the next holder's
            self._file.close()
        with contextlib.suppress(OSError):
            self._path.unlink()
        self._file.close()
