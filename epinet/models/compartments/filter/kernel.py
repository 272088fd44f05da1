"""One evaluation of the likelihood; or one hidden trajectory, run again and on into the future."""

from typing import NamedTuple

from epinet.compiled.jit import helper
from epinet.models.base import Run
from epinet.models.compartments.features import GIVES_INNOVATIONS
from epinet.models.compartments.filter.bootstrap import bootstrap_filter
from epinet.models.compartments.filter.laplace import Laplace, laplace_sampling
from epinet.models.compartments.filter.memory import FILTER, Filter
from epinet.models.compartments.filter.observation_model import set_reporting
from epinet.models.compartments.filter.replay import go_on
from epinet.models.compartments.recording.recorder import Recorder
from epinet.models.compartments.simulation import Simulation, connect


class Work(NamedTuple):
    """The two simulations share their state and their recorder."""

    filter: Filter
    laplace: Laplace
    past: Simulation
    whole: Simulation
    recorder: Recorder


@helper
def simulate(run: Run, work: Work) -> int:
    pf = work.filter
    connect(work.past, run)
    set_reporting(pf.observed, run.values[pf.first_reporting :])
    if pf.mode != FILTER:
        return int(go_on(run, pf, work.past, work.whole))
    if GIVES_INNOVATIONS:
        return int(laplace_sampling(run, pf, work.laplace, work.past))
    return int(bootstrap_filter(run, pf, work.past))
