"""Compiled kernels on disk. A missing, stale, damaged or unwritable cache only ever costs a compile.

numba's own cache misses edits to helpers in other files, and raises when it is read-only or damaged.
This one keeps each kernel in one checksummed file, keyed on all kernel sources and on the processor.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import numba

from epinet.compiled.jit import source_digest

log = logging.getLogger("epinet")
_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    if chosen := os.environ.get("EPINET_CACHE_DIR"):
        return Path(chosen)
    if shared := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        return Path(shared) / "epinet"
    return Path.home() / ".cache" / "epinet"


class DiskCache:
    """Takes the place of a dispatcher's cache. That is private to numba, so any failure here is a cache miss."""

    cache_path = None

    def __init__(self, name: str, label: str | None) -> None:
        self._name = name
        self._label = label

    def __getattr__(self, name: str) -> Any:
        """Whatever else numba asks of a cache does nothing."""
        return lambda *arguments, **options: None

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (str(signature), codegen.magic_tuple(), numba.__version__, numba.config.BOUNDSCHECK, sys.version)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return cache_folder() / source_digest() / f"{self._name}-{digest}"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core import compiler

            stored = self._path(signature, target_context.codegen()).read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        if self._label:
            log.info("Compiling the %s. This takes up to a minute, and is kept for later runs.", self._label)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core import serialize

            if compiled.library.has_dynamic_globals:
                return
            payload = serialize.dumps(compiled._reduce())
            path = self._path(signature, compiled.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_name(uuid.uuid4().hex)
            try:
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
