"""The claims report. Its entries are kept in claims.json, so that one figure can be made again alone."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from epinet.analysis.table import to_csv
from epinet.errors import InputError
from epinet.papers.catalog import FIGURES, PAPERS
from epinet.papers.claims import DIFFERS, REPRODUCED, UNTESTED, Claim
from epinet.papers.paper import FLU_ADVICE, Drawing
from epinet.storage.files import make_folder_for, write_text

_HEADING = "# The papers' figures and claims"
_METHOD = """\
`epinet figure` writes this page from its results. Error bars in the pictures are one standard error, unless the
caption says otherwise. Brackets hold 95% intervals, which leave out the error of interpolating between sweep points.

A claim is **reproduced** if the intervals meet its criterion whole, and **differs** if they miss it whole. It
**could not be tested** if they straddle it, or if there are no data. A trend needs intervals that do not overlap.
Where a paper leaves a gap, the readings are those of epinet's `docs/models.md`. † marks a reading that was chosen
after seeing the data: it shows what could explain a difference, and is weaker evidence than the others. A
question that goes beyond a paper is **found**, **not found** or **undecided** by the same rules, and is not counted."""
_QUICK = "**These are the quick versions, at small sizes. Their verdicts say nothing about the papers.**"


def check_writable(folder: Path) -> None:
    page = folder / "README.md"
    make_folder_for(page)
    if page.exists() and not page.read_bytes().startswith(_HEADING.encode()):
        raise InputError(f"{page}: is not epinet's report, and would be replaced by it. Choose another folder with -o.")


def _entries(folder: Path) -> dict[str, Any]:
    """Entries that cannot be read are left out, since drawing the figure again restores them."""
    try:
        stored = json.loads((folder / "figures" / "claims.json").read_bytes())
        return {
            name: {"caption": stored[name]["caption"], "claims": [Claim(**claim) for claim in stored[name]["claims"]]}
            for name in FIGURES
            if name in stored
        }
    except (OSError, ValueError, TypeError, KeyError):
        return {}


def _row(claim: Claim) -> str:
    text = claim.text + " †" * claim.is_afterthought
    return f"| {text} | {claim.paper} | {claim.measured} | {claim.criterion} | **{claim.verdict}** |"


def _section(folder: Path, name: str, entry: dict[str, Any]) -> list[str]:
    lines = [f"### {name}: {FIGURES[name].shows}", ""]
    if (folder / "figures" / f"{name}.png").exists():
        lines += [f"![{name}](figures/{name}.png)", ""]
    sources = [f"`{config}`" for config in FIGURES[name].configs]
    sources += [f"[numbers](figures/{name}.csv)"] * (folder / "figures" / f"{name}.csv").exists()
    lines += [f"{entry['caption']}{' (' + ', '.join(sources) + ')' if sources else ''}", ""]
    if entry["claims"]:
        lines += ["| claim | paper | measured | criterion | verdict |", "|---|---|---|---|---|"]
        lines += [*map(_row, entry["claims"]), ""]
        for why in dict.fromkeys(claim.why for claim in entry["claims"] if claim.why):
            lines += [f"**Why it differs.** {why}", ""]
    return lines


def _write(folder: Path, entries: dict[str, Any], quick: bool) -> None:
    entries = {name: entries[name] for name in FIGURES if name in entries}
    verdicts = [claim.verdict for entry in entries.values() for claim in entry["claims"]]
    tally = ", ".join(f"{verdict}: {verdicts.count(verdict)}" for verdict in (REPRODUCED, DIFFERS, UNTESTED))
    marked = sum(claim.is_afterthought for entry in entries.values() for claim in entry["claims"])
    lines = [_HEADING, "", *([_QUICK, ""] * quick), _METHOD, ""]
    lines += [f"Figures: {len(entries)} of {len(FIGURES)}. Claims {tally}. Of these, marked †: {marked}.", ""]
    for paper in PAPERS:
        if drawn := [name for name in paper.FIGURES if name in entries]:
            lines += [f"## {paper.TITLE}", ""]
            lines += [line for name in drawn for line in _section(folder, name, entries[name])]
    write_text(
        folder / "figures" / "claims.json", json.dumps(entries, default=asdict, indent=1, ensure_ascii=False) + "\n"
    )
    write_text(folder / "README.md", "\n".join(lines))


def add(folder: Path, name: str, drawing: Drawing, quick: bool) -> None:
    if drawing.rows:
        write_text(folder / "figures" / f"{name}.csv", to_csv(drawing.rows, digits=6))
    _write(folder, _entries(folder) | {name: {"caption": drawing.caption, "claims": drawing.claims}}, quick)


def note_missing(folder: Path, name: str, quick: bool) -> None:
    """An entry from an earlier time, when the data were there, stays."""
    claim = Claim("The curve fits Finland's seasons", "", "no data", "", None)
    _write(folder, {name: {"caption": FLU_ADVICE, "claims": [claim]}} | _entries(folder), quick)
