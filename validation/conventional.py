"""The conventional filter of Sawada et al., equations 3 to 11, for one mass between two boundaries.

It takes the boundaries' velocity and displacement as exact inputs. No accelerometer gives those, so shmd has no such
method; it is here for the paper's Table 3.
"""

import numpy as np

from shmd.stiffness.filtering import DIVISOR, MEASUREMENT_VARIANCE

BETA = 1 / 6  # Newmark's: the acceleration is linear between samples
TINY = 1e-20  # the imaginary step that gives the Jacobian


def conventional(guess, gal, velocities, displacements, rate_hz):
    """`gal` has the lower boundary, the mass and the upper boundary; the other two have the boundaries alone."""
    h, mass = 1 / rate_hz, guess.mass[0]

    def advance(x, row):
        """Each column of `x` is a state: acceleration, velocity, displacement and the four factors on the guess."""
        k, c = guess.stiffness[:, None] * x[3:5], guess.damping[:, None] * x[5:7]
        velocity, place = x[1] + h / 2 * x[0], x[2] + h * x[1] + (0.5 - BETA) * h * h * x[0]
        force = c * (velocities[row, :, None] - velocity) + k * (displacements[row, :, None] - place)
        a = force.sum(axis=0) / (mass + (h / 2 * c + BETA * h * h * k).sum(axis=0))
        return np.vstack([a, velocity + h / 2 * a, place + BETA * h * h * a, x[3:]])

    x = np.array([0, 0, 0, 1, 1, 1, 1.0])
    P = np.diag(np.repeat([abs(gal[:, 2]).max(), 1.0], [3, 4]) ** 2) * MEASUREMENT_VARIANCE / DIVISOR**2
    for row in range(len(gal)):
        moved = advance(x[:, None] + 1j * TINY * np.eye(7), row)
        x, F = moved[:, 0].real, moved.imag / TINY
        P = F @ P @ F.T
        gain = P[0] / (P[0, 0] + MEASUREMENT_VARIANCE)
        x, P = x + gain * (gal[row, 1] - x[0]), P - np.outer(gain, P[0])
        P = (P + P.T) / 2
    return guess.scaled(x[3:5], x[5:7])
