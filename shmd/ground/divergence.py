"""Whether a filter's result explains the record that it came from. One that does not has diverged."""

import numpy as np
from scipy import fft

from shmd.arrays import Floats
from shmd.models.masses import Masses

# Of the recorded motion's rms, and well above what noise leaves unexplained. A method that fits the storeys too has
# no wrong model to blame, so beyond this it has diverged.
POOR_MISFIT = 0.15
# With a given model, a small error in frequency shifts the response's phase, which can cost up to twice the motion
# and yet leave a fair input. More than that means that the input has grown out of bounds.
RUNAWAY_MISFIT = 2.0
PADDING = 4  # times the record, in which the response dies away


def response_misfit(
    structure: Masses, observed: list[int], inputs: Floats, recorded: Floats, rate_hz: float, relative: bool
) -> float:
    """The share of the `recorded` accelerations that the structure's response to the `inputs` leaves unexplained."""
    length = fft.next_fast_len(PADDING * len(inputs))
    hz, spectra = fft.rfftfreq(length, 1 / rate_hz), fft.rfft(inputs, length, axis=0)
    static = structure.transfer(np.zeros(1))[observed] * relative
    parts = np.array_split(np.arange(len(hz)), 1 + len(hz) // 2**14)  # so that a long record needs little memory
    response = [
        np.einsum("mpf,fp->fm", structure.transfer(hz[part])[observed] - static, spectra[part]) for part in parts
    ]
    wrong = fft.irfft(np.vstack(response), length, axis=0)[: len(inputs)] - recorded
    return float(np.linalg.norm(wrong) / np.linalg.norm(recorded))
