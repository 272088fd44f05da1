"""The samples of a series after the transient, in the runs that were kept: their spectrum and their autocorrelation."""

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.models.base import horizon_of
from epinet.models.period import MIN_SAMPLES
from epinet.models.sampling import ROUNDING
from epinet.storage.result import StoredResult


def measured_samples(result: StoredResult, name: str, point: int) -> Array:
    """By run and sample. Runs in which a lasting disease has died out are left out, unless it did so in all."""
    if not result.kept:
        raise InputError("this result has kept no run's own series. Run it again with 'record: {series: 10}'.")
    settings, time = result.experiment.points[point], result.time
    is_measured = (time > settings.get("transient", 0) * (1 + ROUNDING)) & (
        time <= horizon_of(settings) * (1 + ROUNDING)
    )
    runs = result.series_runs(name).reshape(result.wanted.size, result.kept, -1)[point][:, is_measured]
    is_used = ~np.isnan(runs).any(axis=1)
    if result.can_die_out:
        survived = result.runs("survival").reshape(result.wanted.size, -1)[point, : result.kept] == 1
        is_used &= survived if survived.any() else True
    if runs.shape[1] < MIN_SAMPLES:
        raise InputError(
            f"a run has {runs.shape[1]} samples after the transient, and {MIN_SAMPLES} are needed. Lower record.every."
        )
    return np.asarray(runs[is_used])


def spectra(samples: Array, spacing: float) -> tuple[Array, Array]:
    """The frequencies above 0, and each run's one-sided power density under a Hann window."""
    from scipy.signal import periodogram

    frequencies, power = periodogram(samples, 1 / spacing, "hann")
    return frequencies[1:], power[:, 1:]


def autocorrelations(samples: Array) -> Array:
    """By run and lag, up to half the length. A constant run has none, and is left out."""
    varying, length = samples[np.ptp(samples, axis=1) > 0], samples.shape[1]
    transformed = np.fft.rfft(varying - varying.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(abs(transformed) ** 2)[:, : length // 2]
    return np.asarray(covariances / covariances[:, :1])
