"""Messages and the progress bar, on standard error."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from epinet.errors import printable

log = logging.getLogger("epinet")
_PLAIN_SECONDS = 30  # between the lines that a batch log gets


class _AboveTheBar(logging.Handler):
    bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        text = printable(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())
        with contextlib.suppress(OSError, ValueError):  # a closed terminal must not end the job
            if self.bar is None:
                print(text, file=sys.stderr, flush=True)
            else:
                self.bar.write(text, file=sys.stderr)


_handler = _AboveTheBar()


def show_messages(quiet: bool) -> None:
    log.addHandler(_handler)
    for name in ("distributed.client", "distributed.core"):  # Dask's tracebacks for what epinet explains in a line
        logging.getLogger(name).disabled = True
    log.setLevel(logging.WARNING if quiet else logging.INFO)


def in_time(seconds: float) -> str:
    units = ((86400, "days"), (3600, "hours"), (60, "minutes"))
    size, unit = next((pair for pair in units if seconds >= 2 * pair[0]), (1, "s"))
    return f"{seconds / size:.1f} {unit}" if seconds < 10 * size else f"{seconds / size:,.0f} {unit}"


def in_times(least: float, most: float) -> str:
    return " to ".join(dict.fromkeys((in_time(least), in_time(most))))


class _Meter:
    """Time is estimated from the first finished work on, so that compiling does not count."""

    def __init__(self, name: str, units: str) -> None:
        self.name, self.units = printable(name), units
        self.first_share: float | None = None
        self.since: tuple[float, float] | None = None
        self.printed = time.monotonic()

    def __call__(self, share: float, runs_done: int, runs: int) -> None:
        now = time.monotonic()
        self.first_share = share if self.first_share is None else self.first_share
        if self.since is None and share > self.first_share:
            self.since = now, share
        state = f"{runs_done:,} of {runs:,} {self.units}"
        if self.since and now - self.since[0] > 1 and self.since[1] < share < 1:
            state += f", {in_time((1 - share) * (now - self.since[0]) / (share - self.since[1]))} left"
        if sys.stderr.isatty():
            with contextlib.suppress(OSError):
                self.draw(share, state)
        elif now - self.printed > _PLAIN_SECONDS:
            self.printed = now
            log.info("%s: %.0f%%, %s", self.name, 100 * share, state)

    def draw(self, share: float, state: str) -> None:
        if _handler.bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
            _handler.bar = tqdm(
                total=1.0, desc=self.name, bar_format=layout, leave=False, dynamic_ncols=True, miniters=0
            )
        _handler.bar.n = share
        _handler.bar.set_postfix_str(state, refresh=False)
        _handler.bar.update(0)


@contextlib.contextmanager
def meter(name: str, units: str = "runs") -> Iterator[Callable[[float, int, int], None] | None]:
    """What `epinet.run` takes as `progress`: a bar on a terminal, and a plain line now and then in a log."""
    try:
        yield _Meter(name, units) if log.isEnabledFor(logging.INFO) else None
    finally:
        if _handler.bar is not None:
            _handler.bar.close()
            _handler.bar = None
