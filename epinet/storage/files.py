"""Replacing a file so that, whatever happens, it is either all old or all new."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from epinet.errors import EpinetError, InputError


def make_folder_for(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give a file's name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Give another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place with -o.") from None


@contextlib.contextmanager
def replacing(path: Path, locked: bool = False) -> Iterator[Path]:
    """Yields a temporary path to write, which takes the place of `path` if the block succeeds.

    A writer that holds a lock always uses the same name, and so clears away what a killed one left.
    """
    temporary = path.with_name(f".{path.name}{'' if locked else f'.{os.getpid()}'}.tmp")
    try:
        yield temporary
        _sync(temporary)
        temporary.replace(path)
        with contextlib.suppress(OSError):  # not every file system can
            _sync(path.parent)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """`replacing`, for a file that the user asked for: makes its folder, and puts a failure into words."""
    make_folder_for(path)
    try:
        with replacing(path) as temporary:
            yield temporary
    except OSError as error:
        raise EpinetError(f"{path}: cannot be written ({error.strerror or error}).") from None


def write_text(path: Path, text: str) -> None:
    with writing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
