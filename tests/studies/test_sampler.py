"""The sampler alone, on likelihoods whose posteriors are known."""

import dataclasses
import json

import numpy as np
import pytest
from support import Z_LIMIT

from epinet.execution.streams import stream_key
from epinet.studies.calibration.sampler import Batch, Impossible, Sampler

KEY = stream_key(1, "test", {})


def sampled(log_likelihood, size, noise=0.0, samples=2000, restores=False):
    """An estimate's logarithm has the variance `noise` over the particles, and the estimate has no bias."""
    sampler, rng, columns = Sampler(size, KEY, 10**4), np.random.default_rng(1), [np.zeros((0, size)), np.zeros(0)]

    def batch_of(first, end):
        return Batch(np.arange(first, end), columns[0][first:end], columns[1][first:end], np.zeros(end - first))

    while sampler.effective < samples:
        points, first = sampler.ask(), len(columns[1])
        variance = (noise(sampler.state) if callable(noise) else noise) / sampler.state.particles
        estimates = log_likelihood(points) + rng.normal(-variance / 2, np.sqrt(variance), len(points))
        columns[:] = np.concatenate([columns[0], points]), np.concatenate([columns[1], estimates])
        if restores:
            stored, sampler = json.loads(json.dumps(dataclasses.asdict(sampler.state))), Sampler(size, KEY, 10**4)
            sampler.restore(stored, batch_of)
        sampler.tell(batch_of(first, len(columns[1])))
    return sampler


def error_of(sampler, values, exact):
    """Of a weighted mean, in standard errors."""
    weights = sampler.weights / sampler.weights.sum()
    return abs(weights @ values - exact) / np.linalg.norm(weights * (values - weights @ values))


def narrow(points):
    return -np.square((points - 1.5) / 0.1).sum(axis=1) / 2


@pytest.mark.parametrize(("size", "noise"), [(1, 0), (3, 200), (6, 30)])
def test_a_normal_likelihood_gives_the_conjugate_posterior(size, noise):
    sampler, variance = sampled(narrow, size, noise), 1 / 101
    first = sampler.points[:, 0]
    assert error_of(sampler, first, 150 * variance) < Z_LIMIT < error_of(sampler, first, 1.5)
    assert error_of(sampler, (first - 150 * variance) ** 2, variance) < Z_LIMIT
    assert noise / 5 <= sampler.state.particles <= max(5 * noise, 8)


def test_fifteen_parameters_in_a_narrow_and_slanted_valley_far_from_the_priors_middle():
    slant = np.linalg.qr(np.random.default_rng(1).normal(size=(15, 15)))[0] * np.geomspace(2, 300, 15)
    precision = slant @ slant.T
    covariance = np.linalg.inv(precision + np.eye(15))
    mean = covariance @ precision @ np.ones(15)
    sampler = sampled(lambda points: -np.square((points - 1) @ slant).sum(axis=1) / 2, 15, 20, 1000, restores=True)
    first = sampler.points[:, 0]
    assert error_of(sampler, first, mean[0]) < Z_LIMIT < error_of(sampler, first, mean[0] + 0.1)
    assert error_of(sampler, (first - mean[0]) ** 2, covariance[0, 0]) < Z_LIMIT
    assert sampler.numbers[-1] < 40_000


def test_particles_are_tuned_again_if_the_noise_was_underrated():
    sampler = sampled(narrow, 2, lambda state: 8 if state.phase != "sampling" and not state.sampled else 80, 500, True)
    assert sampler.state.retunings
    assert sampler.state.particles >= 40
    assert error_of(sampler, sampler.points[:, 0], 150 / 101) < Z_LIMIT


def test_two_modes_get_their_shares():
    def two_modes(points):
        return np.logaddexp(np.log(3) - np.square(points[:, 0] - 1) * 20, -np.square(points[:, 0] + 1) * 20)

    sampler = sampled(two_modes, 2)
    assert (
        error_of(sampler, sampler.points[:, 0] > 0, 0.75) < Z_LIMIT < error_of(sampler, sampler.points[:, 0] > 0, 0.5)
    )


def test_a_restored_sampler_goes_on_as_it_would_have():
    whole, restored = (sampled(narrow, 2, 50, 300, restores) for restores in (False, True))
    np.testing.assert_array_equal(whole.weights, restored.weights)


def test_it_gives_up_where_nothing_is_possible():
    with pytest.raises(Impossible):
        sampled(lambda points: np.full(len(points), -np.inf), 1)
