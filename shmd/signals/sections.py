"""Second-order filter sections whose corner can move while they run.

They have the state-variable form, which neither rings when retuned nor loses precision at a corner of
1/10,000 of the sample rate. A corner is given as g = tan(π f / rate); a section's memory is two numbers.
"""

import math

from shmd.arrays import Floats
from shmd.compiled import step

# Twice the damping of each section of a Butterworth filter of order 2, 4 and 6.
BUTTERWORTH_2 = (math.sqrt(2),)
BUTTERWORTH_4 = tuple(2 * math.cos(k * math.pi / 8) for k in (1, 3))
BUTTERWORTH_6 = tuple(2 * math.cos(k * math.pi / 12) for k in (1, 3, 5))
HIGHEST_CORNER = 0.42  # of the sample rate
Held = tuple[float, float]


@step
def corner(frequency_hz: float, rate_hz: float) -> float:
    angle = math.pi * min(frequency_hz / rate_hz, HIGHEST_CORNER)
    # Most corners are low, and there the series is right to a part in 10⁷.
    return angle * (1 + angle * angle * (1 / 3 + 2 / 15 * angle * angle)) if angle < 0.1 else math.tan(angle)


@step
def held_section(held: Held, value: float, g: float, k: float) -> tuple[float, float, float, Held]:
    """As `section`, with its memory passed in and out by value. A tight loop then keeps that in registers."""
    high = (value - (k + g) * held[0] - held[1]) * (1 / (1 + g * (k + g)))  # the division leaves the loop
    band = g * high + held[0]
    low = g * band + held[1]
    return high, band, low, (g * high + band, g * band + low)


@step
def section(memory: Floats, value: float, g: float, k: float) -> tuple[float, float, float]:
    """High-, band- and low-pass outputs: s², s and 1, each over s² + k s + 1, with s = iω / corner."""
    high, band, low, (memory[0], memory[1]) = held_section((memory[0], memory[1]), value, g, k)
    return high, band, low


@step
def take(memory: Floats, index: int) -> Held:
    """Of (section, 2)."""
    return memory[index, 0], memory[index, 1]


@step
def put(memory: Floats, index: int, held: Held) -> None:
    memory[index, 0], memory[index, 1] = held


@step
def high_pass(memory: Floats, value: float, g: float, order: tuple[float, ...]) -> float:
    for index in range(len(order)):
        value = section(memory[index], value, g, order[index])[0]
    return value


@step
def low_pass(memory: Floats, value: float, g: float, order: tuple[float, ...]) -> tuple[float, float]:
    """The output, and its second derivative over the corner's ω²."""
    curvature = 0.0
    for index in range(len(order)):
        curvature, _, value = section(memory[index], value, g, order[index])
    return value, curvature


@step
def notch(memory: Floats, value: float, g: float) -> float:
    """Broad, so that it also takes the skirts of a resonance at the corner."""
    high, _, low = section(memory, value, g, 2.0)
    return high + low
