"""The arithmetic of the search, for neighbouring frequencies at once: each has a lane of the processor's vectors.

All that a lane holds is a column of one table. The compiler uses vectors only for a loop that has no inner loop, takes
no slice, and indexes one array by constants. So this code is written that way.
"""

from shmd.arrays import Floats
from shmd.compiled import step
from shmd.signals.octaves import LENGTH, SAMPLES_PER_CYCLE, Octaves
from shmd.signals.sections import BUTTERWORTH_4, corner, held_section

LANES = 32  # an octave of the search's grid fits
DAMPINGS = (0.001, 0.03, 0.09)
WINDOW_CYCLES, LEAD_CYCLES = 10.0, 5.0
LONGEST = int((WINDOW_CYCLES + LEAD_CYCLES) * 4 * SAMPLES_PER_CYCLE)  # with room below the lowest level's band
TERMS = 5  # two free motions, the base, the motion that the base forces, and top − base
# The table's rows. A filter's section takes two, and the band-pass has four sections for the base and four for the top.
LOW, HIGH, CENTRE, HEARD, WINDOW, BASE, TOP, SWAY, NOTCHES = range(9)
BAND_PASSES = NOTCHES + 4
OSCILLATORS = BAND_PASSES + 16
# From there, each damping has a section for the free motions, one for the forced, and the summed products of terms.
FREE, FORCED, PRODUCTS, OSCILLATOR_ROWS = 0, 2, 4, 4 + TERMS * TERMS
ROWS = OSCILLATORS + len(DAMPINGS) * OSCILLATOR_ROWS


@step
def tune(table: Floats, lane: int, share: float, band: tuple[float, float], held: int) -> None:
    """To `share` of the rate of a level that has had `held` samples. The first lane must be the slowest."""
    heard = min(int((WINDOW_CYCLES + LEAD_CYCLES) / share), held, LONGEST)
    table[LOW, lane], table[HIGH, lane] = corner(band[0] * share, 1.0), corner(band[1] * share, 1.0)
    table[CENTRE, lane] = corner(share, 1.0)
    table[HEARD, lane], table[WINDOW, lane] = heard, min(int(WINDOW_CYCLES / share), heard)


@step
def run(table: Floats, octaves: Octaves, level: int, below: float, sign: float) -> None:
    """Filter the latest base and top, and sum the products of the terms over each lane's window."""
    for row in range(NOTCHES, ROWS):
        for lane in range(LANES):
            table[row, lane] = 0.0
    notch = corner(below, 1.0)
    for back in range(int(table[HEARD, 0]), 0, -1):
        place = (octaves.counts[level] - back) % LENGTH
        base, top = float(octaves.rings[level, 0, place]), sign * octaves.rings[level, 1, place]
        for lane in range(LANES):
            begun = back <= table[HEARD, lane]
            table[BASE, lane], table[TOP, lane] = base if begun else 0.0, top if begun else 0.0
        if below > 0:
            for lane in range(LANES):
                table[BASE, lane] = _notched(table, NOTCHES, lane, table[BASE, lane], notch)
                table[TOP, lane] = _notched(table, NOTCHES + 2, lane, table[TOP, lane], notch)
        for lane in range(LANES):
            inside = 1.0 if back <= table[WINDOW, lane] else 0.0
            base = _band_passed(table, BAND_PASSES, lane, table[BASE, lane])
            top = _band_passed(table, BAND_PASSES + 8, lane, table[TOP, lane])
            table[BASE, lane], table[SWAY, lane] = inside * base, inside * (top - base)
        if back <= table[WINDOW, 0]:
            _respond(table, 0, back)
            _respond(table, 1, back)
            _respond(table, 2, back)


@step
def take_products(table: Floats, lane: int, damping: int, gram: Floats) -> None:
    """Into the lower triangle. `damping` is a place in `DAMPINGS`."""
    first = OSCILLATORS + damping * OSCILLATOR_ROWS + PRODUCTS
    for row in range(TERMS):
        for column in range(row + 1):
            gram[row, column] = table[first + TERMS * row + column, lane]


@step
def _respond(table: Floats, damping: int, back: int) -> None:
    """To one sample, `back` before the end. The free motions are struck as a lane's window opens."""
    first, k = OSCILLATORS + damping * OSCILLATOR_ROWS, 2 * DAMPINGS[damping]
    for lane in range(LANES):
        base, sway, g = table[BASE, lane], table[SWAY, lane], table[CENTRE, lane]
        table[first + FREE, lane] += 1.0 if back == table[WINDOW, lane] else 0.0
        _, velocity, displacement = _section(table, first + FREE, lane, 0.0, g, k)
        terms = velocity, displacement, base, -_section(table, first + FORCED, lane, base, g, k)[0], sway
        _add_products(table, first + PRODUCTS, lane, 0, terms)
        _add_products(table, first + PRODUCTS, lane, 1, terms)
        _add_products(table, first + PRODUCTS, lane, 2, terms)
        _add_products(table, first + PRODUCTS, lane, 3, terms)
        _add_products(table, first + PRODUCTS, lane, 4, terms)


@step
def _add_products(table: Floats, products: int, lane: int, term: int, terms: tuple[float, ...]) -> None:
    """With itself and with the terms before it."""
    first = products + TERMS * term
    table[first, lane] += terms[term] * terms[0]
    if term >= 1:
        table[first + 1, lane] += terms[term] * terms[1]
    if term >= 2:
        table[first + 2, lane] += terms[term] * terms[2]
    if term >= 3:
        table[first + 3, lane] += terms[term] * terms[3]
    if term >= 4:
        table[first + 4, lane] += terms[term] * terms[4]


@step
def _band_passed(table: Floats, row: int, lane: int, value: float) -> float:
    low, high = table[LOW, lane], table[HIGH, lane]
    value = _section(table, row, lane, value, low, BUTTERWORTH_4[0])[0]
    value = _section(table, row + 2, lane, value, low, BUTTERWORTH_4[1])[0]
    value = _section(table, row + 4, lane, value, high, BUTTERWORTH_4[0])[2]
    return _section(table, row + 6, lane, value, high, BUTTERWORTH_4[1])[2]


@step
def _notched(table: Floats, row: int, lane: int, value: float, g: float) -> float:
    """As `sections.notch`."""
    high, _, low = _section(table, row, lane, value, g, 2.0)
    return high + low


@step
def _section(table: Floats, row: int, lane: int, value: float, g: float, k: float) -> tuple[float, float, float]:
    high, band, low, held = held_section((table[row, lane], table[row + 1, lane]), value, g, k)
    table[row, lane], table[row + 1, lane] = held
    return high, band, low
