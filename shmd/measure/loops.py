"""The compiled loops of a verdict. They fill arrays that their callers provide, and so are quick to compile."""

from shmd.arrays import Complexes, Floats, Ints
from shmd.compiled import kernel, step


@kernel
def fill_means(power: Floats, least_bins: int, share: float, sums: Floats, means: Floats) -> None:
    """See `spectra.smoothed`. `sums` is room for one value more than `power` has."""
    count, total = len(power), 0.0
    sums[0] = total
    for i in range(count):
        total += power[i]
        sums[i + 1] = total
    for i in range(count):
        reach = max(least_bins, int(share * i))
        low, high = max(i - reach, 0), min(i + reach + 1, count)
        means[i] = max(sums[high] - sums[low], 1e-13 * sums[high]) / (high - low) + 1e-300


@kernel
def fill_band_pass(hz: Floats, low_hz: float, high_hz: float, below: Floats, above: Floats, gains: Complexes) -> None:
    """An analogue high-pass and low-pass, whose second-order sections have the dampings `below` and `above`."""
    for i in range(len(hz)):
        slow, fast, divisor = low_hz / hz[i], hz[i] / high_hz, 1 + 0j
        for k in range(len(below)):
            divisor *= complex(1 - slow * slow, -2 * below[k] * slow)
        for k in range(len(above)):
            divisor *= complex(1 - fast * fast, 2 * above[k] * fast)
        gains[i] = reciprocal(divisor)


@step
def reciprocal(value: complex) -> complex:
    """Far quicker than a complex division, which guards against overflow."""
    scale = 1 / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@kernel
def fill_products(terms: Floats, starts: Ints, ends: Ints, sums: Floats, products: Floats) -> None:
    """(window, term, term): summed over each window's rows. `sums` is room for one value more than a term has."""
    for a in range(len(terms)):
        for b in range(a + 1):
            sums[0] = total = 0.0
            for row in range(terms.shape[1]):
                total += terms[a, row] * terms[b, row]
                sums[row + 1] = total
            for window in range(len(ends)):
                products[window, a, b] = products[window, b, a] = sums[ends[window]] - sums[starts[window]]


@kernel
def invert(matrices: Floats) -> None:
    """Each in place, by Gauss-Jordan elimination. They must be positive definite, which makes pivoting needless."""
    for m in range(len(matrices)):
        for k in range(matrices.shape[1]):
            scale, matrices[m, k, k] = 1 / matrices[m, k, k], 1.0
            for j in range(matrices.shape[1]):
                matrices[m, k, j] *= scale
            for i in range(matrices.shape[1]):
                if i != k:
                    factor, matrices[m, i, k] = matrices[m, i, k], 0.0
                    for j in range(matrices.shape[1]):
                        matrices[m, i, j] -= factor * matrices[m, k, j]
