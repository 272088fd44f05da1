"""Well-mixed SIR with births: Eqs. 3 to 5 of Bernardino, Nunes and Telo da Gama, by Gillespie's method."""

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, helper
from epinet.compiled.random import exponential, uniform
from epinet.inputs.parameters import Parameter, Settings
from epinet.models import endemic
from epinet.models.base import SIR_SERIES, Model, Run, horizon_of, record_end, record_until
from epinet.models.endemic import CASES, SUSCEPTIBLES, counts, report

POPULATION, BETA, GAMMA, MU = range(2, 6)


@helper
def _simulate(run: Run, work: Array) -> int:
    n, mu = int(run.values[POPULATION]), run.values[MU]
    contact, removal = run.values[BETA] / n, run.values[GAMMA] + mu
    susceptible, infected = int(run.values[SUSCEPTIBLES]), int(run.values[CASES])
    time = susceptible_sum = infected_sum = 0.0
    sample = events = 0
    while infected and (events & 4095 or keep_going(run.control, time / run.horizon)):
        infections = contact * susceptible * infected
        changes = infections + removal * infected
        total = changes + mu * (n - susceptible)
        then = min(time + exponential(run.rng) / total, run.horizon) if total > 0 else run.horizon
        sample = record_until(run, sample, then, counts(n, susceptible, infected))
        measured = max(0.0, then - max(time, run.transient))
        susceptible_sum += susceptible * measured
        infected_sum += infected * measured
        time = then
        if time == run.horizon:
            break
        drawn = uniform(run.rng) * total
        susceptible += int(drawn >= changes) - int(drawn < infections)
        infected += 2 * int(drawn < infections) - int(drawn < changes)
        events += 1
    report(run, n, infected > 0, time, susceptible_sum, infected_sum)
    return record_end(run, sample, time, counts(n, susceptible, infected))


def _values(settings: Settings, nodes: int) -> list[float]:
    return [*endemic.values(settings, nodes), nodes, settings["beta"], settings["gamma"], settings["mu"]]


SIR_MIXED = Model(
    name="sir_mixed",
    summary="well-mixed SIR with births and deaths, exact in continuous time; no network",
    citation=endemic.CITATION,
    parameters=(
        Parameter("population", "number of people", "integer", 250_000, low=1, high=1e10, sweep="log:1e3:1e6:7"),
        Parameter("beta", "infection rate, per day", default=0.66, sweep="0.3:1.2:0.1"),
        Parameter("gamma", "recovery rate, per day", default=0.0625, sweep="0.04:0.2:0.02"),
        Parameter("mu", "birth and death rate, per day", default=0.0006, sweep="2e-4:2e-3:2e-4"),
        *endemic.PARAMETERS,
    ),
    observables=endemic.OBSERVABLES,
    series=SIR_SERIES,
    simulate=_simulate,
    values=_values,
    workspace=lambda new, size, values, measure: new(0, float),
    seconds=lambda s, size: 1e-6 + 4e-8 * size.nodes * (s["initial_susceptible"] + s["mu"] * horizon_of(s)),
    clock="continuous",
    needs_time=True,
    over_survivors=endemic.OVER_SURVIVORS,
    population="population",
)
