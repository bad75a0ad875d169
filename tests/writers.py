"""Small files in the agencies' layouts."""

import numpy as np


def fixed(values, form, per_line):
    return ["".join(form % value for value in values[i : i + per_line]) for i in range(0, len(values), per_line)]


def bri_text(channels, rate_hz=100, time="2008/06/14 08:43:50"):
    count = len(next(iter(channels.values())))
    lines = [f"{time} {len(channels):3d} {rate_hz:3d} {count:5d} TST: A test building"]
    for label, gal in channels.items():
        peak = int(np.argmax(abs(gal)))
        lines += [f"{label:<10}{gal[peak]:10.3f}{peak + 1:10d}{0.5:10.3f}{0.03:10.2e}", *fixed(gal, "%10.3f", 8)]
    return "\n".join(lines) + "\n"
