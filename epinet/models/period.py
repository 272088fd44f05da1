"""The dominant period and the correlation time of a series, computed inside a run so that it need not be kept."""

import math

from epinet.compiled.jit import Array, helper

MAX_SAMPLES = 2**20
MIN_SAMPLES = 8
_WINDOW = 5  # correlation times


def spectrum_length(samples: int) -> int:
    """Room for twice the samples, so that no peak falls far between two frequencies."""
    return 1 << (2 * samples - 1).bit_length()


@helper
def _fourier(z: Array) -> None:
    """The discrete Fourier transform in place, for a length that is a power of two."""
    n, j = len(z), 0
    for i in range(1, n):
        bit = n >> 1
        while j & bit:
            j ^= bit
            bit >>= 1
        j |= bit
        if i < j:
            z[i], z[j] = z[j], z[i]
    half = 1
    while half < n:
        turn = complex(math.cos(math.pi / half), -math.sin(math.pi / half))
        for start in range(0, n, 2 * half):
            factor = complex(1, 0)
            for i in range(start, start + half):
                odd = factor * z[i + half]
                z[i], z[i + half] = z[i] + odd, z[i] - odd
                factor *= turn
        half *= 2


@helper
def dominant_period(buffer: Array, samples: int) -> float:
    """The period at the highest peak of the spectrum of buffer[:samples], which is overwritten.

    The series is Hann-windowed, and the peak is placed by a parabola through the logarithms of its three
    highest points. Only periods that fit twice into the series count. A constant series has none.
    """
    if samples < MIN_SAMPLES:
        return math.nan
    n, total = 2, 0.0
    while n < 2 * samples:
        n *= 2
    for i in range(samples):
        total += buffer[i].real
    for i in range(n):
        window = 1 - math.cos(2 * math.pi * (i + 0.5) / samples) if i < samples else 0.0
        buffer[i] = (buffer[i].real - total / samples) * window if i < samples else 0.0
    _fourier(buffer[:n])
    peak, highest = 0, 0.0
    for i in range(math.ceil(2 * n / samples), n // 2 + 1):
        power = buffer[i].real ** 2 + buffer[i].imag ** 2
        if power > highest:
            peak, highest = i, power
    if peak == 0:
        return math.nan
    left = math.log(abs(buffer[peak - 1]) / abs(buffer[peak]))
    right = math.log(abs(buffer[peak + 1]) / abs(buffer[peak]))
    inside = -math.inf < left < 0 and -math.inf < right < 0
    return n / (peak + (0.5 * (left - right) / (left + right) if inside else 0.0))


@helper
def correlation_time(buffer: Array, samples: int) -> float:
    """1/2 plus the autocorrelations of buffer[:samples], which is overwritten, up to Sokal's window."""
    if samples < MIN_SAMPLES:
        return math.nan
    n, total = 2, 0.0
    while n < 2 * samples:
        n *= 2
    for i in range(samples):
        total += buffer[i].real
    for i in range(n):
        buffer[i] = buffer[i].real - total / samples if i < samples else 0.0
    _fourier(buffer[:n])
    for i in range(n):
        buffer[i] = buffer[i].real ** 2 + buffer[i].imag ** 2
    _fourier(buffer[:n])  # of a real and even spectrum, this is the inverse too
    time = 0.5
    for lag in range(1, samples):
        time += buffer[lag].real / buffer[0].real
        if lag >= _WINDOW * time:
            break
    return time
