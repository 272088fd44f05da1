"""What a paper's figure is, and where it gets its data."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epinet import api
from epinet.analysis.table import Rows
from epinet.config.bundled import bundled_configs
from epinet.config.experiment import Experiment
from epinet.errors import InputError
from epinet.inputs.counts import Count, read_counts
from epinet.papers.claims import Claim
from epinet.storage.result import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Picture

FLU_ADVICE = (
    "kaski_fig5 needs Finland's influenza counts, which cannot ship with epinet. Download them as CSV from WHO "
    "FluNet (https://www.who.int/tools/flunet), for 1997 to 2002, then: make kaski_fig5 FLU_DATA=FILE, or "
    "epinet figure kaski_fig5 --flu-data FILE."
)


class MissingData(InputError):
    """A figure needs a file that only the user can get."""


@dataclass(frozen=True)
class Drawing:
    picture: "Picture"
    caption: str
    rows: Rows  # the numbers behind the picture
    claims: list[Claim]


@dataclass(frozen=True)
class Figure:
    shows: str
    draw: Callable[["Sources"], Drawing]
    configs: tuple[str, ...]  # all that it reads


@dataclass
class Sources:
    """Runs bundled configs as `epinet run` does, and into the same files."""

    folder: Path
    meter: Callable[[str], AbstractContextManager[Any]]
    quick: bool = False
    flu_data: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    force: bool = False

    def experiment(self, name: str) -> Experiment:
        return api.load(bundled_configs()[name], quick=self.quick)

    def result(self, name: str) -> StoredResult:
        """Runs that the same paper's other results hold already are taken from there."""
        from epinet.studies.running import run_experiment

        experiment, paper = self.experiment(name), name.partition("_")[0]
        output = self.folder / f"{experiment.name}.h5"
        others = [other for other in bundled_configs() if other.startswith(f"{paper}_") and other != name]
        with self.meter(experiment.name) as progress:
            tally = run_experiment(
                experiment,
                output,
                workers=self.workers,
                force=self.force,
                scheduler=self.scheduler,
                observer=lambda state: state.tell(progress),
                donors=[self.folder / f"{other}{'_quick' * self.quick}.h5" for other in others],
            )
        return StoredResult(tally, output)

    @functools.cached_property
    def flu_counts(self) -> list[Count]:
        if self.flu_data is None:
            raise MissingData(FLU_ADVICE)
        return read_counts(self.flu_data, preferred_country="Finland", missing="unknown")
