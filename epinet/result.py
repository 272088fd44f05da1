"""A result as scripts get it: the stored arrays, with tables and pictures of them."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epinet.analysis import summaries
from epinet.analysis.outbreaks import major_outbreaks
from epinet.analysis.posteriors import posterior_table
from epinet.analysis.table import Table
from epinet.errors import EpinetError
from epinet.storage.posterior import StoredPosterior
from epinet.storage.result import StoredResult
from epinet.studies.profiles import table_of

if TYPE_CHECKING:
    import pandas
    import xarray


class Result(StoredResult):
    """The runs of one experiment, from `epinet.run` or `epinet.open_result`.

    Arrays have one dimension for each entry of `axes`, in that order.
    """

    def _repr_html_(self) -> str:
        return summaries.summary_html(self)

    def major(self, level: float) -> Table:
        """The probability of a major outbreak at each point, and the means of those runs.

        Args:
            level: A run is a major outbreak if its `headline` is above this.
        """
        return major_outbreaks(self, level, self.observables)

    def plot(self, ax: Any = None, **choices: Any) -> Any:
        """Draw the result, as `epinet plot` does.

        Args:
            ax: The matplotlib axes to draw into, or an array with one for each panel. Default: a new figure.
            choices: Any of the following. What is left out is chosen to suit the result.
                kind: averages, series, contour, distribution, groups, degrees, reproduction, tree, network,
                    spectrum, autocorrelation, spacetime or arrival.
                observable: The observable, or the series, to draw.
                series: That of a spectrum, an autocorrelation or a distribution.
                param: The axis along x, or that of the scenarios.
                at: Values for some of the axes, by name.
                time: The first and the last time of a series.
                log_x, log_y: Whether that axis is logarithmic.
                theory: Whether to lay the model's theory over the runs.
                level: That of the theory of your own model: pairwise or mean_field.
                title: In place of the config's.
                realization: The run that is replayed.
                graph: The networkx graph that the result was run on, for the kinds that replay runs.

        Returns:
            The axes, or an array of them if there are several panels.
        """
        from epinet.plots.general import draw_into

        return draw_into(self, ax, **choices)

    def to_pandas(self, part: str = "averages") -> "pandas.DataFrame":
        """A long table, with a column for each dimension.

        Args:
            part: averages, runs, series, groups or nodes.
        """
        return table_of(self, part).to_pandas()

    def to_xarray(self) -> "xarray.Dataset":
        """Everything in one Dataset: X and X_sem, runs_X, series_X and series_X_runs."""
        try:
            import xarray
        except ImportError:
            raise EpinetError("xarray is not installed. Install it, or epinet's extra 'xarray'.") from None
        arrays = {path: (dimensions, array) for path, dimensions, array in self.arrays()}
        coordinates = {path: dims[0] for path, (dims, _) in arrays.items() if dims == (path.rpartition("/")[2],)}
        return xarray.Dataset(
            {path.replace("/", "_"): array for path, array in arrays.items() if path not in coordinates},
            {name: arrays[path] for path, name in coordinates.items()},
            {"config": self.config, "seed": str(self.seed), "complete": int(self.complete)},
        )


class Posterior(StoredPosterior):
    """What `epinet.calibrate` has learnt, from there or from `epinet.open_result`."""

    @property
    def table(self) -> Table:
        """A row for each `parameter`, with its `median` and its 95% interval from `low` to `high`."""
        return posterior_table(self)

    def _in_a_file(self) -> Path:
        """For runs from a posterior that was not saved. It goes when Python ends."""
        from epinet.storage import hdf5

        folder = Path(tempfile.mkdtemp(prefix="epinet-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        hdf5.write(path := folder / f"{self.name}_posterior.h5", self._tally, ["", ""])
        return path

    def _repr_html_(self) -> str:
        return self.table._repr_html_()

    def plot(self, title: str | None = None, kind: str | None = None, series: str | None = None) -> Any:
        """Draw the data over the forecast's bands, R(t) if there is one, and each posterior over its prior.

        Args:
            title: In place of the config's.
            kind: series for the hidden states instead, or reproduction for R(t) alone.
            series: The one hidden series to draw.

        Returns:
            The matplotlib figure.
        """
        from epinet.plots.posterior import hidden_figure, posterior_figure

        if kind or series:
            return hidden_figure(self, kind or "series", series, title, on_screen=True)
        return posterior_figure(self, title, on_screen=True)
