"""What the benchmarks feed shmd: a building in the wind, with an earthquake now and then."""

import numpy as np
from scipy import signal

from shmd.simulate.ground import earthquake
from tests.writers import mseed_bytes

RATE_HZ, HOUR, COUNT_M_S2 = 100.0, 360_000, 1e-6
AXES_HZ, DAMPING = {"NS": 1.6, "EW": 1.35}, 0.025


def channels(floors=2):
    return [f"JP.TOWER.{floor:02}.HN{axis[0]}" for axis in AXES_HZ for floor in range(floors)]


def site_text(floors=2, counts=False):
    """The axes of a configuration. All else is the default."""
    names, text = channels(floors), ""
    for index, axis in enumerate(AXES_HZ):
        sensors = (
            f'{{ channel = "{names[index * floors + i]}", height_m = {30 * i / (floors - 1)} }}' for i in range(floors)
        )
        text += f'[[axes]]\nname = "{axis}"\nsensors = [{", ".join(sensors)}]\n'
    return text + "".join(f'[channels."{name}"]\nunit = "m/s2"\nscale = {COUNT_M_S2}\n' for name in names if counts)


def hour(rng, shaken, floors=2, peak=0.5):
    """(sample, channel). An earthquake starts at the half hour."""
    columns = []
    for hz in AXES_HZ.values():
        omega, ground = 2 * np.pi * hz, np.zeros(HOUR)
        if shaken:
            motion = earthquake(rng, RATE_HZ, peak)
            ground[HOUR // 2 :][: len(motion)] = motion
        transfer = signal.bilinear([2 * DAMPING * omega, omega**2], [1, 2 * DAMPING * omega, omega**2], RATE_HZ)
        sway = signal.lfilter(*transfer, ground + 2e-3 * rng.standard_normal(HOUR)) - ground
        columns += [ground + 1.3 * floor / (floors - 1) * sway for floor in range(floors)]
    return np.column_stack(columns) + 2e-4 * rng.standard_normal((HOUR, len(columns)))


def hours(count, between_earthquakes):
    rng = np.random.default_rng(0)
    return (hour(rng, number % between_earthquakes == 1) for number in range(count))


def write_mseed(path, pieces):
    with path.open("wb") as file:
        for number, samples in enumerate(pieces):
            for name, column in zip(channels(), samples.T, strict=True):
                source = f"FDSN:{name[:-3].replace('.', '_')}{'_'.join(name[-3:])}"
                file.write(mseed_bytes(np.round(column / COUNT_M_S2), 2, source, 3600 * number))


def write_csv(path, pieces):
    with path.open("w") as file:
        file.write(",".join(["time [s]", *(f"{name} [m/s2]" for name in channels())]) + "\n")
        for number, samples in enumerate(pieces):
            rows = np.column_stack([3600 * number + np.arange(HOUR) / RATE_HZ, samples])
            file.write(("%.2f" + ",%.6g" * samples.shape[1] + "\n") * HOUR % tuple(rows.ravel().tolist()))
