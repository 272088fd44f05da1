"""The counts that would be reported of given true ones."""

from epinet.compiled.discrete import binomial, poisson
from epinet.compiled.jit import Array, kernel
from epinet.compiled.random import gamma, seed
from epinet.models.compartments.filter.observation_model import BINOMIAL, POISSON


@kernel
def draw_reports(rng: Array, key: Array, noise: int, true: Array, reporting: Array, reports: Array) -> None:
    """`true` and `reports` are by draw and period. `reporting` has each draw's share, background and dispersion."""
    for draw in range(len(true)):
        seed(rng, key, draw)
        reported, background, dispersion = reporting[draw, 0], reporting[draw, 1], reporting[draw, 2]
        for period in range(true.shape[1]):
            mean = reported * true[draw, period] + background
            if noise == BINOMIAL:
                reports[draw, period] = binomial(rng, int(true[draw, period]), reported)
            else:
                reports[draw, period] = poisson(
                    rng, mean if noise == POISSON else mean * gamma(rng, dispersion) / dispersion
                )
