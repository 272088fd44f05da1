"""The section `data`: where the counts are, and how they come from the model."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from epinet.config.bundled import bundled_folder
from epinet.errors import InputError, quoted, suggest
from epinet.inputs.counts import Reading, Reports, read_reports
from epinet.inputs.counts.reading import DATED, MISSING, NUMBER_ZERO
from epinet.inputs.dates import ORDERS, is_day, read_dates
from epinet.inputs.filters import read_filter
from epinet.inputs.parameters import Parameter, read_number
from epinet.inputs.tree import Node
from epinet.inputs.weeks import SYSTEMS
from epinet.models.base import Model
from epinet.models.compartments.definition.amounts import NUMBER, POSITIVE, SHARE, Amount, Vocabulary, check_name
from epinet.models.compartments.definition.choices import read_where
from epinet.models.compartments.definition.distributions import CutWait, Distribution, read_distribution
from epinet.models.compartments.filter.binding import Counted
from epinet.models.compartments.filter.observation_model import NOISES

FORMS = ("counts", "running_totals", "line_list")
_TEXTS = ("date_column", "country", "member", "sheet")
_OF_ROWS = ("from", "period", "dated", "missing", "aggregate")
OF_FILE = ("path", "column", "rows", "form", "sum", "date_order", "weeks", *_TEXTS, *_OF_ROWS)  # for all series, or one
_OF_FIT = {"where": "rows", "count_column": "column"}
OF_MODEL = ("of", "where", "reported", "background", "noise", "dispersion")
OF_REPORTS = ("delay", "weekday")  # for all series, or one
AUTO = "auto"
DATA_KEYS = ("start", "until", "series", *OF_FILE, *OF_REPORTS, *_OF_FIT, "cumulative")
_KEY_OF_OPTION = {"count-column": "column", "where": "rows", "cumulative": "form: running_totals", "sum": "sum: true"}
_MAX_SERIES = 200

Locate = Callable[[Node], str]  # from a path as it is written to the whole one


def _choice(fields: dict[str, Node], key: str, choices: tuple[str, ...]) -> str | None:
    return Parameter(key, "", "text", choices=choices).read(fields[key]) if key in fields else None


def _is_true(fields: dict[str, Node], key: str) -> bool:
    return key in fields and bool(Parameter(key, "", "flag").read(fields[key]))


@dataclass(frozen=True)
class CountsFile:
    node: Node
    path: Path
    reading: Reading
    since: Node | None  # the key `from`

    @contextlib.contextmanager
    def named_errors(self) -> Iterator[None]:
        """Messages name keys where the reader names the options of `fit`."""
        try:
            yield
        except InputError as error:
            text = re.sub(
                r"(?<= )--([a-z-]+)", lambda m: repr(_KEY_OF_OPTION.get(m[1], m[1].replace("-", "_"))), str(error)
            )
            raise self.node.error(text + " Or add the rows, with 'sum: true'." * (" too. " in text)) from None

    def read(self) -> Reports:
        with self.named_errors():
            return read_reports(self.path, self.reading)


def _periods(fields: dict[str, Node]) -> dict[str, str | None]:
    period, found = fields.get("period"), dict[str, str | None]()
    if period and isinstance(period.value, dict):
        period.mapping(["end"])
        found["end_column"] = period.required("end", "end_date").text()
    elif period:
        found["period"] = period.text().lower()
    found["aggregate"] = fields["aggregate"].text().lower() if "aggregate" in fields else None
    return found | {"dated": _choice(fields, "dated", DATED), "missing": _choice(fields, "missing", MISSING)}


def _counts_file(name: str, node: Node, shared: dict[str, Node], locate: Locate) -> CountsFile:
    fields = shared | {
        key: own for key, own in node.mapping([*OF_MODEL, *OF_FILE, *OF_REPORTS]).items() if key in OF_FILE
    }
    if "path" not in fields:
        raise node.error("its file is missing. Add 'path: cases.csv' under 'data'.")
    rows = [own for part in (shared, node.mapping()) if "rows" in part for own in part["rows"].mapping().items()]
    form = _choice(fields, "form", FORMS)
    if form is None and "cumulative" in shared:
        form = FORMS[_is_true(shared, "cumulative")]
    column = fields["column"].text() if "column" in fields else name
    texts = {k: fields[k].text() for k in _TEXTS if k in fields}
    is_flow = "of" in node.mapping() and node.mapping()["of"].items()[0].text().startswith("new_")
    if form == "line_list" and ("column" in fields or "date_column" not in texts):
        texts["date_column"] = column
    options: dict[str, Any] = texts | {
        "count_column": column,
        "where": [(key, read_filter(own)) for key, own in rows],
        "date_order": _choice(fields, "date_order", tuple(ORDERS)),
        "weeks": _choice(fields, "weeks", tuple(SYSTEMS)),
        "cumulative": None if is_flow and form is None else form == "running_totals",
    }
    path = Path(locate(fields["path"]))
    options |= _periods(fields) | {"line_list": form == "line_list", "sum": _is_true(fields, "sum")}
    return CountsFile(node, path, Reading(**options, is_prevalence=not is_flow, in_config=True), fields.get("from"))


def counts_files(section: Node, locate: Locate) -> dict[str, CountsFile]:
    fields = section.mapping(DATA_KEYS)
    shared = {_OF_FIT.get(key, key): node for key, node in fields.items()}
    listed = section.required("series", "{cases: {of: new_I, noise: poisson}}")
    if not 1 <= len(listed.mapping()) <= _MAX_SERIES:
        raise listed.error(f"needs 1 to {_MAX_SERIES} series.")
    return {name: _counts_file(name, node, shared, locate) for name, node in listed.mapping().items()}


def locator(root: Node, folder: Path) -> Locate:
    """A config's paths start at its folder, and an option's at the current one. Bundled counts are found anywhere."""

    def locate(node: Node) -> str:
        path = os.path.abspath((folder if node.source == root.source else Path()) / os.path.expanduser(node.text()))
        bundled = bundled_folder() / node.text()
        is_bundled = not os.path.exists(path) and bundled.parent == bundled_folder() and os.path.isfile(bundled)
        return str(bundled) if is_bundled else path

    return locate


def day_of(node: Node, section: Node) -> date:
    if not is_day(node):
        raise node.error(f"{quoted(node.text())} is no date, and the counts have dates. Write it like 2024-03-01.")
    order = _choice(section.mapping(), "date_order", tuple(ORDERS))
    return read_dates([node.text()], lambda row: node.about("").rstrip(": "), order, "'date_order: {}'")[0]


def moment_of(node: Node, section: Node, unit: int) -> date:
    """A date; or for numbered rows, the day that stands for a number."""
    return NUMBER_ZERO + timedelta(math.ceil(read_number(node) * unit)) if unit else day_of(node, section)


def _counted(node: Node, words: Vocabulary) -> tuple[list[int], bool]:
    known = {f"new_{name}": (state, True) for state, name in enumerate(words.counted)}
    known |= {name: (state, False) for state, name in enumerate(words.counted)}
    for item in (item for item in node.items() if item.text() not in known):
        raise item.error(f"{quoted(item.text())} is no state, and no new_STATE. {suggest(item.text(), known)}")
    found = list(dict.fromkeys(known[item.text()] for item in node.items()))
    if len({is_flow for _, is_flow in found}) > 1:
        raise node.error("mixes entries into states with the numbers in them. Make two series.")
    return [state for state, _ in found], found[0][1]


def _delay(node: Node, words: Vocabulary) -> CutWait:
    if isinstance(node.value, dict):
        return CutWait(read_distribution(node, words))
    return CutWait(Distribution(node, "fixed", {"mean": words.amount(node, POSITIVE)}))


def is_auto(weekday: Node) -> bool:
    return isinstance(weekday.value, str) and weekday.text().lower() == AUTO


def _weekday(node: Node, words: Vocabulary) -> list[Amount]:
    """Empty for `auto`, until the rows are read."""
    if not is_auto(node) and len(node.items()) != 7:
        raise node.error("needs seven factors, from Monday on, or 'auto'.")
    return [] if is_auto(node) else [words.amount(item) for item in node.items()]


def reports_keys(section: Node, series: Node) -> dict[str, Node]:
    """Those that hold for one series."""
    fields = section.mapping() | series.mapping()
    return {key: fields[key] for key in OF_REPORTS if key in fields and fields[key].value is not None}


def _with_reports(counted: Counted, fields: dict[str, Node], words: Vocabulary) -> Counted:
    for key in fields if counted.noise == "binomial" else ():
        raise fields[key].error("changes the expected count, and binomial noise has true cases alone. Use poisson.")
    if "delay" in fields and not counted.is_flow:
        raise fields["delay"].error("is from an entry to its report. Give it to the series of new_STATE alone.")
    weekday = _weekday(fields["weekday"], words) if "weekday" in fields else []
    return counted._replace(weekday=weekday, delay=_delay(fields["delay"], words) if "delay" in fields else None)


def _series(name: str, file: CountsFile, words: Vocabulary) -> Counted:
    node, fields = file.node, file.node.mapping()
    if check_name(name, node) in ("time", "draw"):
        raise node.error("the posterior's file uses this name itself. Rename the series, and give its 'column'.")
    states, is_flow = _counted(node.required("of", "new_I"), words)
    node.required("noise", "negative_binomial")
    noise = _choice(fields, "noise", NOISES) or ""
    if ("dispersion" in fields) != (noise == "negative_binomial"):
        raise node.error("'dispersion' goes with 'noise: negative_binomial', and with no other. Give both, or neither.")
    if noise == "binomial" and "background" in fields:
        raise fields["background"].error("binomial noise sees true cases alone. Use poisson, or remove it.")
    if not is_flow and (file.reading.cumulative or file.reading.line_list):
        raise fields["of"].error(f"this form counts new cases. Write 'of: new_{words.counted[states[0]]}'.")
    kinds = {"reported": SHARE if noise == "binomial" else NUMBER, "background": NUMBER, "dispersion": POSITIVE}
    amounts = {key: words.amount(fields[key], kind) for key, kind in kinds.items() if key in fields}
    return Counted(states, is_flow, read_where(fields), noise, amounts)


@dataclass(frozen=True)
class Data:
    node: Node
    files: dict[str, CountsFile]
    series: dict[str, Counted]
    plain: dict[str, Any]


def read_data(section: Node, model: Model, locate: Locate) -> Data:
    if not model.written:
        raise section.error(f"is for the model compartments, and this is {model.name}. Remove it.")
    words = model.written.words
    files = counts_files(section, locate)
    series = {
        name: _with_reports(_series(name, file, words), reports_keys(section, file.node), words)
        for name, file in files.items()
    }
    plain = words.plain(section)
    for own, node in [(plain, section), *((plain["series"][name], files[name].node) for name in series)]:
        own |= {"path": locate(node.mapping()["path"])} if "path" in own else {}
    return Data(section, files, series, plain)


def time_zero(section: Node, read: Callable[[], list[tuple[CountsFile, Reports]]]) -> date | None:
    """The date at whose beginning the model's time is 0. None for counts without dates."""
    if (start := section.mapping().get("start")) and is_day(start):
        return day_of(start, section)
    firsts = []
    for file, reports in read():
        if reports.unit:
            return None
        since = day_of(file.since, section) if file.since else date.min
        rows = [count.start for count in reports.written if count.dated >= since]
        firsts.append(
            since
            if reports.has_zeros and file.since and since < min(rows, default=date.max)
            else min(rows, default=since)
        )
    return day_of(start, section) if start else min(firsts)
