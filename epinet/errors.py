"""Failures and warnings that a user is told about in words."""

import contextlib
import difflib
import logging
import re
import threading
import warnings
from collections.abc import Iterable, Iterator


class EpinetError(Exception):
    """Something outside the input went wrong, such as a full disk or a lost cluster."""


class InputError(EpinetError, ValueError):
    """A config, option or data file cannot be used. The message says where, why and what to do."""


class EpinetWarning(UserWarning):
    """Something that could change an answer, or keep it from coming."""


class WarnCallers(logging.Handler):
    """Issues the package's logged warnings through `warnings` too, since few scripts show a library's log."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            warnings.warn_explicit(printable(record.getMessage()), EpinetWarning, "epinet", 0)


def printable(text: str) -> str:
    """With the characters spelt out that a terminal would obey."""
    controls = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"
    return re.sub(controls, lambda control: ascii(control[0])[1:-1], text)


def suggest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest valid one if it is close, and the whole choice."""
    names = list(valid)
    lowered = {candidate.lower(): candidate for candidate in reversed(names)}
    nearest = difflib.get_close_matches(name.lower()[:100], lowered, n=1, cutoff=0.6)
    choice = f"Choose from: {', '.join(names[:40]) or '(none)'}{', ...' if len(names) > 40 else ''}."
    return f"Did you mean '{lowered[nearest[0]]}'? {choice}" if nearest else choice


def quoted(text: str) -> str:
    """A user's text, short and printable enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For work that is done again later, when it can have its say."""
    log, thread = logging.getLogger("epinet"), threading.get_ident()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_of_another_thread)
    try:
        yield
    finally:
        log.removeFilter(is_of_another_thread)
