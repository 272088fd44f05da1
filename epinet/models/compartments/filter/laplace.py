"""One evaluation by importance sampling of the walks, around their Laplace approximation (Durbin and Koopman 1997).

Where cases are many, a run is nearly fixed by its walks' innovations, which are standard normal. The bootstrap filter
draws them blindly, weeks before the reports tell of them. Here Gauss-Newton finds the innovations that fit all the
data best, and runs are drawn from a t distribution around those. The mean of their weights is an unbiased estimate of
the likelihood, however poor that fit is.

All other chance comes from a stream, as the model draws it. On one stream, a run is a nearly smooth function of its
innovations. The fit is made on the first stream, and is shifted for each further one. That costs one run, and shows
how well the stream can fit. Better streams get more draws, each of which then weighs as much less.
"""

import math

import numpy as np

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.random import gamma, normal, uniform
from epinet.compiled.structs import Integers, Reals, Struct
from epinet.compiled.vectors import add_multiple, dot
from epinet.models.base import FAILED, Run
from epinet.models.compartments.filter.memory import (
    FOUND_FINGERPRINT,
    FOUND_TRAJECTORY,
    LOG_LIKELIHOOD,
    MAX_PARTICLES,
    PARTICLES,
    PASSED,
    Filter,
    advance_particle,
    fingerprint_of,
    seed_particle,
    start_particle,
)
from epinet.models.compartments.filter.observation_model import log_likelihood, note_residuals, shared_log_likelihood
from epinet.models.compartments.filter.store import load_particle, save_particle
from epinet.models.compartments.simulation import Simulation
from epinet.networks.base import Allocate

_RUNS_A_STREAM = 2  # one for the shift, and one draw on average. Each counts as a particle
_FEWEST_DRAWS = 4  # on average, of all streams together
_FEWEST_A_STREAM, _MOST_A_STREAM = 0.25, 8.0  # draws, over their average
_BEFORE, _AFTER, STORED_STATES = range(3)  # a pause, in the particle store
_DOUBLINGS = 3  # of the data that the fit takes in, so that no early guess can burn through the population
_MOST_LINEARIZATIONS = _DOUBLINGS + 6
_STEPS_A_LINEARIZATION, _SHORTENINGS = 4, 3
_NUDGE = 0.15  # of an innovation, for the first derivatives
_FURTHEST = 6.0  # that the fit takes an innovation
_NEGLIGIBLE_GAIN = 0.25  # in the logarithm of the density
_PRIOR_SHARE = 0.1  # of the draws. It bounds the weights where few cases make a run rough, and the fit too narrow
_NEAR = 2.5  # a fit that has moved no innovation further has the right curvature


class Laplace(Struct):
    """A row is one series at one pause. The arrays without a comment are by innovation."""

    stream: int  # the particle whose stream the runs have
    end: int  # of the pauses that the fit has taken in
    has_failed: bool
    mode: Reals
    linearized_at: Reals
    step: Reals
    first_rows: Integers  # that each can change
    residuals: Reals  # by row, at the mode
    tried_residuals: Reals
    jacobian: Reals  # by innovation and row
    root: Reals  # upper triangular. Times its transpose, it is the precision


def new_laplace(new: Allocate, innovations: int, rows: int) -> Laplace:
    lengths = dict.fromkeys(("mode", "linearized_at", "step"), innovations)
    lengths |= {"residuals": rows, "tried_residuals": rows, "jacobian": innovations * rows, "root": innovations**2}
    return Laplace(first_rows=new(innovations, np.int64), **{name: new(own, float) for name, own in lengths.items()})


@inline
def _copy(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@helper
def _dot(left: Array, right: Array, first: int, end: int) -> float:
    return float(dot(left, first, right, first, end - first))


@inline
def _rows(pf: Filter, fit: Laplace) -> int:
    return fit.end * len(pf.observed.series)


@helper
def _run(run: Run, pf: Filter, fit: Laplace, past: Simulation, first: int, end: int, residuals: Array) -> None:
    """Through these pauses. From pause 0 on, it is a new run."""
    if not first:
        start_particle(run, pf, past, fit.stream)
    for pause in range(first, end):
        fit.has_failed = fit.has_failed or not advance_particle(run, pf, past, pause, fit.stream)
        if fit.has_failed:
            return
        note_residuals(pf.observed, past.state, pause, residuals)


@helper
def _unwhiten_step(fit: Laplace) -> None:
    """Divide it by the transposed root. So an axis of the fit changes one innovation, and the later ones to suit it."""
    size = len(fit.mode)
    for i in range(size):
        fit.step[i] /= fit.root[i * size + i]
        if fit.step[i]:
            add_multiple(fit.step, i + 1, fit.root, i * size + i + 1, size - i - 1, -fit.step[i])


@inline
def _go_along_axis(fit: Laplace, axis: int, innovations: Array) -> None:
    """From the mode, by one standard deviation."""
    for i in range(len(fit.mode)):
        fit.step[i] = i == axis
    _unwhiten_step(fit)
    for i in range(len(fit.mode)):
        innovations[i] = fit.mode[i] + fit.step[i]


@helper
def _try_axes(run: Run, pf: Filter, fit: Laplace, past: Simulation, pause: int, first: int) -> None:
    """Run on from before the pause, along the axis of each innovation that it has taken."""
    last = past.state.innovations_taken
    save_particle(pf.store, _AFTER)
    for axis in range(first, last):
        load_particle(pf.store, _BEFORE)
        fit.first_rows[axis] = pause * len(pf.observed.series)
        _go_along_axis(fit, axis, past.innovations)
        _run(run, pf, fit, past, pause, fit.end, fit.jacobian[axis * len(fit.residuals) :])
        if fit.has_failed:
            return
    _copy(past.innovations, fit.mode)
    load_particle(pf.store, _AFTER)


@helper
def _derive(fit: Laplace, rows: int) -> None:
    """From the residuals along the axes to their derivatives by the innovations."""
    size, width, jacobian = len(fit.mode), len(fit.residuals), fit.jacobian
    for axis in range(size):
        first = fit.first_rows[axis]
        add_multiple(jacobian, axis * width + first, fit.residuals, first, rows - first, -1.0)
    for i in range(size):
        for row in range(fit.first_rows[i], rows):
            jacobian[i * width + row] *= fit.root[i * size + i]
        for axis in range(i + 1, size):
            first, factor = fit.first_rows[axis], fit.root[i * size + axis]
            if factor:
                add_multiple(jacobian, i * width + first, jacobian, axis * width + first, rows - first, factor)


@helper
def _linearize(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> None:
    """The residuals at the mode, and their derivatives, by secants along the axes of the root at hand."""
    _copy(past.innovations, fit.mode)
    _copy(fit.linearized_at, fit.mode)
    rows, taken = _rows(pf, fit), 0
    for i in range(len(fit.mode)):
        fit.first_rows[i] = rows
    for pause in range(fit.end):
        save_particle(pf.store, _BEFORE)
        _run(run, pf, fit, past, pause, pause + 1, fit.residuals)
        if past.state.innovations_taken > taken and not fit.has_failed:
            _try_axes(run, pf, fit, past, pause, taken)
            taken = past.state.innovations_taken
    _derive(fit, rows)


@helper
def _set_plain_axes(fit: Laplace) -> None:
    """Each is a nudge of one innovation."""
    size = len(fit.mode)
    for i in range(size):
        for j in range(i, size):
            fit.root[i * size + j] = (i == j) / _NUDGE


@helper
def _factorize(fit: Laplace, rows: int) -> None:
    """The precision is the prior's, which is 1, plus the Jacobian's square."""
    size, width = len(fit.mode), len(fit.residuals)
    for i in range(size - 1, -1, -1):
        for j in range(size - 1, i - 1, -1):
            precision = (i == j) + _dot(fit.jacobian[i * width :], fit.jacobian[j * width :], fit.first_rows[j], rows)
            rest = precision - _dot(fit.root[i * size :], fit.root[j * size :], j + 1, size)
            fit.root[i * size + j] = math.sqrt(max(rest, 1.0)) if i == j else rest / fit.root[j * size + j]


@helper
def _find_step(fit: Laplace, rows: int) -> float:
    """That of Gauss and Newton. Returns by how much it should lower the misfit."""
    size = len(fit.mode)
    for i in range(size - 1, -1, -1):
        slope = fit.mode[i] + _dot(fit.jacobian[i * len(fit.residuals) :], fit.residuals, fit.first_rows[i], rows)
        fit.step[i] = (-slope - _dot(fit.root[i * size :], fit.step, i + 1, size)) / fit.root[i * size + i]
    gain = _dot(fit.step, fit.step, 0, size) / 2
    _unwhiten_step(fit)
    return gain


@inline
def _misfit(innovations: Array, residuals: Array, rows: int) -> float:
    return (_dot(innovations, innovations, 0, len(innovations)) + _dot(residuals, residuals, 0, rows)) / 2


@inline
def _stepped(fit: Laplace, i: int, part: float) -> float:
    return min(max(fit.mode[i] + part * fit.step[i], -_FURTHEST), _FURTHEST)


@helper
def _take_step(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> bool:
    """Or a part of it. Returns whether that has lowered the misfit."""
    rows, part = _rows(pf, fit), 1.0
    for _ in range(_SHORTENINGS):
        for i in range(len(fit.mode)):
            past.innovations[i] = _stepped(fit, i, part)
        _run(run, pf, fit, past, 0, fit.end, fit.tried_residuals)
        if fit.has_failed:
            break
        if _misfit(past.innovations, fit.tried_residuals, rows) < _misfit(fit.mode, fit.residuals, rows):
            _copy(fit.mode, past.innovations)
            _copy(fit.residuals, fit.tried_residuals)
            return True
        part /= 3
    return False


@inline
def _has_moved_far(fit: Laplace) -> bool:
    furthest = 0.0
    for i in range(len(fit.mode)):
        furthest = max(furthest, abs(fit.mode[i] - fit.linearized_at[i]))
    return furthest > _NEAR


@helper
def _descend(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> None:
    """With new derivatives."""
    _factorize(fit, _rows(pf, fit))
    for _ in range(0 if fit.has_failed else _STEPS_A_LINEARIZATION):
        if _find_step(fit, _rows(pf, fit)) < _NEGLIGIBLE_GAIN or not _take_step(run, pf, fit, past):
            break


@helper
def _find_mode(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> None:
    """Nudges find it. They are noisy in whole numbers of people, so the last derivatives are along the fit's axes."""
    for i in range(len(fit.mode)):
        fit.mode[i] = 0.0
    for stage in range(_MOST_LINEARIZATIONS):
        fit.end = math.ceil(pf.past_pauses / 2 ** max(_DOUBLINGS - stage, 0))
        if stage <= _DOUBLINGS:
            _set_plain_axes(fit)
        _linearize(run, pf, fit, past)
        _descend(run, pf, fit, past)
        if fit.has_failed or (stage > _DOUBLINGS and not _has_moved_far(fit)):
            return


@helper
def _fit_stream(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> float:
    """Each after the first has the same derivatives. Returns the misfit that is expected at its mode."""
    if not fit.stream:
        _find_mode(run, pf, fit, past)
        return _misfit(fit.mode, fit.residuals, _rows(pf, fit))
    _copy(past.innovations, fit.mode)
    _run(run, pf, fit, past, 0, fit.end, fit.residuals)
    misfit = _misfit(fit.mode, fit.residuals, _rows(pf, fit)) - _find_step(fit, _rows(pf, fit))
    for i in range(len(fit.mode)):
        fit.mode[i] = _stepped(fit, i, 1.0)
    return misfit


@helper
def _log_t_density(fit: Laplace, innovations: Array, freedom: float) -> float:
    """Without the constant of the prior's density."""
    size, squares, log_determinant = len(fit.mode), 0.0, 0.0
    for i in range(size):
        whitened = 0.0
        for j in range(i + 1):
            whitened += fit.root[j * size + i] * (innovations[j] - fit.mode[j])
        squares, log_determinant = squares + whitened * whitened, log_determinant + math.log(fit.root[i * size + i])
    constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom / 2)
    return constant + log_determinant - (freedom + size) / 2 * math.log1p(squares / freedom)


@helper
def _propose(rng: Array, fit: Laplace, innovations: Array) -> float:
    """Returns the logarithm of their prior density over that of the proposal."""
    size, is_of_prior = len(fit.mode), uniform(rng) < _PRIOR_SHARE
    freedom = 8.0 + 3 * size
    stretch = math.sqrt(freedom / (2 * gamma(rng, freedom / 2)))
    for i in range(size):
        innovations[i] = normal(rng)
        fit.step[i] = stretch * innovations[i]
    _unwhiten_step(fit)
    for i in range(0 if is_of_prior else size):
        innovations[i] = fit.mode[i] + fit.step[i]
    log_ratio = _log_t_density(fit, innovations, freedom) + _dot(innovations, innovations, 0, size) / 2
    return -float(np.logaddexp(math.log(_PRIOR_SHARE), math.log(1 - _PRIOR_SHARE) + log_ratio))


@helper
def _log_likelihood(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> float:
    """Of one run, less the part that all share."""
    total = 0.0
    start_particle(run, pf, past, fit.stream)
    for pause in range(pf.past_pauses):
        fit.has_failed = not advance_particle(run, pf, past, pause, fit.stream)
        total += log_likelihood(pf.observed, past.state, pause)
        if fit.has_failed or total == -math.inf:
            return -math.inf
        run.out[PASSED] = max(run.out[PASSED], pause + 1)
    return total


@helper
def _add_draw(run: Run, pf: Filter, fit: Laplace, past: Simulation, draw: int, mean_draws: float) -> None:
    """To the summed weights in the output. It takes the place of the trajectory there with its share of them."""
    out = run.out
    seed_particle(run, pf, draw, MAX_PARTICLES - 1 - fit.stream)
    log_weight = _propose(run.rng, fit, past.innovations) - math.log(mean_draws)
    chance = uniform(run.rng)
    log_weight += _log_likelihood(run, pf, fit, past)
    if log_weight > -math.inf:
        out[LOG_LIKELIHOOD] = np.logaddexp(out[LOG_LIKELIHOOD], log_weight)
        if chance < math.exp(log_weight - out[LOG_LIKELIHOOD]):
            out[FOUND_FINGERPRINT] = fingerprint_of(past)
            for pause in range(pf.past_pauses):
                out[FOUND_TRAJECTORY + pause] = fit.stream
            _copy(out[FOUND_TRAJECTORY + pf.past_pauses :], past.innovations)


@helper
def _add_draws(run: Run, pf: Filter, fit: Laplace, past: Simulation, mean_draws: float) -> None:
    """On one stream. Their number is rounded at random."""
    seed_particle(run, pf, 0, MAX_PARTICLES - 1 - fit.stream)
    for draw in range(1, 1 + int(mean_draws + uniform(run.rng))):
        if not fit.has_failed:
            _add_draw(run, pf, fit, past, draw, mean_draws)


@helper
def laplace_sampling(run: Run, pf: Filter, fit: Laplace, past: Simulation) -> int:
    streams, out = max(int(run.values[pf.first_tail + PARTICLES]) // _RUNS_A_STREAM, 1), run.out
    for place in range(len(out)):
        out[place] = 0
    out[LOG_LIKELIHOOD], fit.has_failed = -math.inf, False
    usual_draws, log_summed = max(_FEWEST_DRAWS / streams, 1.0), -math.inf
    for stream in range(streams):
        fit.stream = stream
        log_expected = -_fit_stream(run, pf, fit, past)
        log_summed = np.logaddexp(log_summed, log_expected)
        over_mean = (stream + 1) * math.exp(log_expected - log_summed)
        factor = min(over_mean, _MOST_A_STREAM) if over_mean > _FEWEST_A_STREAM else _FEWEST_A_STREAM  # for NaN too
        _add_draws(run, pf, fit, past, usual_draws * factor)
        if fit.has_failed or not keep_going(run.control, (stream + 1) / streams):
            return FAILED
    out[LOG_LIKELIHOOD] -= math.log(streams)
    for pause in range(pf.past_pauses):
        out[LOG_LIKELIHOOD] += shared_log_likelihood(pf.observed, pause)
    return 0
