"""Standard output, and the names of the files that commands write."""

import itertools
import math
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from epinet.analysis import summaries
from epinet.analysis.table import Table
from epinet.errors import printable
from epinet.plots import style
from epinet.storage.files import file_path
from epinet.storage.result import StoredResult

_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".nc")


class _OutputPath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        return file_path(value)


PATH = click.Path(path_type=Path)
OUTPUT = _OutputPath()
format_option = click.option("--format", "suffix", type=click.Choice(style.FORMATS), help="Default: png.")
columns_option = click.option(
    "--columns",
    default="",
    metavar="A,B",
    help="The observables to print, or 'all'. Default: on a terminal the main ones.",
)


def say(text: str, err: bool = False) -> None:
    """Print a line for people to read."""
    click.echo(printable(text), err=err)


def say_under_headings(lines: Iterable[tuple[str, str]]) -> None:
    for heading, sentences in itertools.groupby(lines, key=lambda pair: pair[0]):
        say(f"{heading:11}" + f"\n{'':11}".join(sentence for _, sentence in sentences))


def emit(data: str) -> None:
    """Print CSV or YAML, which a file or a pipe gets unchanged."""
    click.echo(printable(data) if sys.stdout.isatty() else data, nl=False, color=True)


def print_table(table: Table, as_csv: bool) -> None:
    if not as_csv:
        say(str(table))
    for part in table.csv_parts() if as_csv else ():
        emit(part)


def shown_columns(result: StoredResult, option: str) -> list[str]:
    names = option.replace(",", " ").split()
    return summaries.chosen_columns(list(result.meanings), names or (result.leading if sys.stdout.isatty() else ()))


def print_averages(result: StoredResult, option: str, limit: int | None = None) -> None:
    names = shown_columns(result, option)
    say(summaries.averages_as_text(result, limit, screen_width(), names))
    if limit:
        say(f"... the first {limit} of {result.wanted.size:,} points. 'epinet show {result.path}' prints all.")
    if result.axes and sys.stdout.isatty():
        say("\n".join(f"{name}: {result.meanings[name]}" for name in names))
    if not option and len(names) < len(result.meanings):
        say(f"'--columns all' shows all {len(result.meanings)} observables.")
    for remark in summaries.remarks(result):
        say(remark)


def screen_width() -> float:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf


def beside(result: Path, ending: str = "") -> Path:
    """The name of a result's picture. In `run_p0.1`, the `.1` is no suffix."""
    stem = result.stem if result.suffix.lower() in _HDF5_SUFFIXES else result.name
    return result.with_name(f"{stem}{ending}.png")


def picture_path(output: Path | None, default: Path, suffix: str | None, is_film: bool = False) -> Path:
    path = output or default
    if suffix and path.name:
        stem = path.stem if path.suffix[1:].lower() in (*style.FORMATS, style.FILM) else path.name
        path = path.with_name(f"{stem}.{suffix}")
    if not is_film:
        style.check_picture_path(path)
    return path
