"""The look that all pictures share, and saving them."""

import importlib
import itertools
import logging
import math
import re
import string
import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epinet.config.experiment import show_value
from epinet.errors import InputError, quoted
from epinet.storage.files import writing
from epinet.storage.result import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("epinet")
Axes = Any  # matplotlib's own hints do not take numpy's arrays of axes
FORMATS = ("png", "pdf", "svg")
FILM = "gif"
# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ too.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_MORE_COLORS = ("#8c564b", "#6a3d9a", "#bcbd22", "#17becf")
_STATE_COLORS = dict(zip("SIRQEVD", COLORS, strict=False))
_STATE_COLORS |= {name: _STATE_COLORS[name[0].upper()] for name in ("susceptible", "infected", "recovered", "exposed")}
_LONGEST_LABEL = 40
_LEGEND_ROWS_AN_INCH = 5
_LETTERS_AN_INCH = 14
MARKERS = "osD^vP<>"
THEORY: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": "--", "zorder": 3}
_SYMBOLS = {
    "n": "N", "k": "K", "p": "p", "q": "q", "m": "m", "tau0": r"\tau_0", "tau_i": r"\tau_I", "tau_r": r"\tau_R",
    "rho": r"\rho", "beta": r"\beta", "gamma": r"\gamma", "mu": r"\mu", "p_s": "p_s", "p_j": "p_j", "p_r": "p_r",
    "side": "L", "sigma": r"\sigma", "p_long": r"p_\mathrm{long}",
}  # fmt: skip
_WORDS = {
    "n": "network size", "k": "neighbours on each side", "p": "disorder", "q": "contagion probability",
    "tau0": "cycle length", "tau_i": "infectious time", "tau_r": "refractory time", "rho": "immunized fraction",
    "p_s": "short-range probability", "p_j": "jump probability", "p_r": "recovery probability", "side": "side",
    "p_long": "long-range contacts", "sigma": "synchronization", "site": "site occupation", "bond": "bond occupation",
    "infected": "infected fraction", "susceptible": "susceptible fraction", "recovered": "recovered fraction",
    "ever_infected": "fraction ever infected", "survival": "fraction of runs surviving",
}  # fmt: skip


def plain(text: str) -> str:
    """A user's text, which matplotlib is not to read as a formula, nor to hide from a legend for its first `_`."""
    text = "".join(char if char.isprintable() else " " for char in text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def symbol(name: str) -> str:
    """For use inside a formula."""
    return _SYMBOLS.get(name) or r"\mathrm{" + name.replace("_", r"\ ") + "}"


def _is_users(name: str, result: StoredResult | None) -> bool:
    """A parameter of the user's own model does not mean what the papers' one of that name does."""
    is_taken = name in _WORDS and result is not None and result.model == "compartments"
    return bool(is_taken and result and name in result.experiment.model.written.words.free)


def axis_label(name: str, result: StoredResult | None = None) -> str:
    if _is_users(name, result):
        return name.replace("_", " ")
    if name in _SYMBOLS:
        return f"{_WORDS.get(name, '')} ${_SYMBOLS[name]}$".strip()
    return _WORDS.get(name, name.replace("_", " "))


def value_label(value: Any) -> str:
    if isinstance(value, int | float) and (value >= 1e4 or value == 1000 or 0 < value <= 1e-4):
        power = math.floor(math.log10(value) + 1e-9)
        if len(lead := f"{value / 10**power:.6g}") <= 3:
            return f"$10^{{{power}}}$" if lead == "1" else rf"${lead}\times10^{{{power}}}$"
    return plain(Path(value).name if isinstance(value, str) else show_value(value))


def place_label(place: Any, result: StoredResult | None = None) -> str:
    """Such as 'N = 10⁴, K = 3'."""
    names = {name: name.replace("_", " ") for name in place}
    names |= {name: f"${_SYMBOLS[name]}$" for name in place if name in _SYMBOLS and not _is_users(name, result)}
    return ", ".join(f"{names[name]} = {value_label(value)}" for name, value in place.items())


def look(index: int, of: int = 1) -> dict[str, Any]:
    """The colour and marker of one of several curves."""
    from matplotlib import colormaps

    color = COLORS[index % len(COLORS)] if of <= len(COLORS) else colormaps["viridis"](0.9 * index / (of - 1))
    return {"color": color, "marker": MARKERS[index % len(MARKERS)]}


def look_of(value: Any, order: Sequence[Any], values: Sequence[Any]) -> dict[str, Any]:
    """That of one of `values`, which is the same in all pictures that share an `order`."""
    ranked = list(dict.fromkeys([*order, *values]))
    return look(ranked.index(value), len(ranked))


def letter_panels(figure: "Figure") -> None:
    panels = [panel for panel in figure.axes if panel.get_visible() and panel.get_label() != "<colorbar>"]
    for letter, panel in zip(string.ascii_lowercase, panels if len(panels) > 1 else (), strict=False):
        size = 9 if "\n" in (title := panel.get_title("left")) else 10
        panel.set_title(f"({letter}) {title}".strip(), loc="left", fontsize=size)


def state_colors(states: Sequence[str]) -> dict[str, str]:
    """The usual states have colours of their own. The others take what is left, in order."""
    usual = {state: _STATE_COLORS[state] for state in states if state in _STATE_COLORS}
    spare = itertools.cycle([color for color in (*COLORS, *_MORE_COLORS) if color not in usual.values()])
    return {state: usual.get(state) or next(spare) for state in states}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (6.4, 4.4),
    title: str = "",
    on_screen: bool = False,
    **options: Any,
) -> tuple["Figure", list[Axes]]:
    from matplotlib.figure import Figure

    make = importlib.import_module("matplotlib.pyplot").figure if on_screen else Figure
    figure = make(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    if title:
        lines = [line for part in title.split("\n") for line in textwrap.wrap(part, int(11 * size[0]))]
        figure.suptitle("\n".join(map(plain, lines[:4])), fontsize=11)
    return figure, panels


def legend(panel: Axes, **options: Any) -> None:
    if panel.get_legend_handles_labels()[0]:
        panel.legend(**{"frameon": False, "fontsize": 9, **options})


def shortened(label: str) -> str:
    """In its middle, since labels often differ only at their ends."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL or "$" in label else f"{label[:half]}…{label[1 - half :]}"


def _wrapped(text: str, letters: float) -> str:
    is_short = len(re.sub(r"\$.*?\$", "x", text)) <= letters
    return text if is_short or "$" in text or "\n" in text else textwrap.fill(text, max(int(letters), 20))


def make_room_for_labels(figure: "Figure") -> None:
    """Wrap those that are longer than their panel, and lift a left title that would meet the right one."""
    for panel in figure.axes:
        width, height = panel.get_position().size * figure.get_size_inches() * _LETTERS_AN_INCH
        panel.xaxis.label.set_text(_wrapped(panel.get_xlabel(), width))
        panel.yaxis.label.set_text(_wrapped(panel.get_ylabel(), height))
        left, right = panel.get_title("left"), panel.get_title("right")
        if left and right and len(re.sub(r"\$.*?\$", "x", left + right)) > width:
            panel.set_title(f"{left}\n", loc="left", fontsize=9)


def legend_beside(figure: "Figure", entries: dict[str, Any]) -> None:
    """In as many columns as the figure's height asks for. The figure grows by the legend's width."""
    width, height = figure.get_size_inches()
    labels = list(map(shortened, entries))
    columns = math.ceil(len(labels) / (_LEGEND_ROWS_AN_INCH * (height - 1)))
    box = figure.legend(entries.values(), labels, loc="outside right center", frameon=False, ncols=columns, fontsize=9)
    figure.set_figwidth(width + max(box.get_window_extent().width / figure.dpi - 1.5, 0))


def check_picture_path(path: Path) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in .png, .pdf or .svg. Rename it.")


def own_settings() -> AbstractContextManager[None]:
    """The user's matplotlib settings, less those under which epinet's labels cannot be drawn."""
    import matplotlib

    return matplotlib.rc_context({"text.usetex": False, "text.parse_math": True})


def save(figure: "Figure", path: Path) -> None:
    check_picture_path(path)
    with writing(path) as temporary, own_settings(), warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=150)
    glyphs = (re.match(r"Glyph (\d+) .*missing", str(warning.message)) for warning in caught)
    if lacking := "".join(dict.fromkeys(chr(int(glyph[1])) for glyph in glyphs if glyph)):
        log.warning(
            "%s: the font lacks %s, drawn as boxes. Name one that has them as font.family in a matplotlibrc file.",
            *(path, quoted(lacking)),
        )


def write(draw: Callable[[], "Figure"], path: Path) -> None:
    with own_settings():
        save(draw(), path)
