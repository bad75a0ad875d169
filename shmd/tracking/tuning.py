"""Every constant of the guarded filter.

Times are in cycles of the mode and levels are relative to the signal, so one tuning serves any building,
sample rate and strength of shaking. docs/tracking.md says how the values were chosen.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    forgetting: float = 0.0  # per sample; 0 leaves it to `memory_cycles`

    # The band-pass on base and top, as multiples of the tracked frequency, which it follows.
    band_low: float = 0.18  # keeps the part where the top moves with the base, which fixes the participation
    band_high: float = 1.8  # a second mode lies at 2.5 or more; a lower edge would delay the estimate
    band_cycles: float = 5.0  # retuning any faster would modulate the signals
    narrow: bool = False  # a higher mode has a strong neighbour below it too

    # How long each kind of knowledge lasts. Damping and shape are harder to see, and change less.
    power_cycles: float = 1.0
    memory_cycles: float = 3.5
    damping_cycles: float = 16.0
    shape_cycles: float = 40.0
    misfit_cycles: float = 15.0
    forgettable_std: float = 0.02  # relative; forgetting adds no more than at this, so noisy data are averaged

    # A structure changes when it is driven harder than before, so what weaker motion showed is then doubted.
    growth_std: float = 0.08  # relative, for each e-fold by which the top's power passes its peak
    peak_cycles: float = 40.0  # memory of that peak; it outlasts the lulls of an earthquake

    # The measurement noise follows the misfit (rms, as a share of the signal), but only between these bounds:
    # left free, it would explain damage as noise.
    least_misfit: float = 0.01
    most_misfit: float = 0.2
    first_misfit: float = 0.1
    floor_cycles: float = 3.0  # the least error over so long is taken for the sensors' noise, which does not die away
    floor_margin: float = 2.0  # in power; the least of many such averages is about half of their mean
    correlation_cycles: float = 0.22  # band-passed errors are independent only this far apart
    state_noise: float = 0.3  # forces that the base sensor misses, per cycle, relative to the misfit
    wind_noise: float = 6.0  # likewise, relative to the top's power in calm

    # Corrections that keep pulling the frequency one way are evidence of change, and shorten the memory.
    evidence_cycles: float = 0.4
    evidence_threshold: float = 0.8  # nominal standard deviations
    noisy_misfit: float = 0.08  # beyond it the threshold rises with the misfit
    most_urgency: float = 12.0  # e-foldings of the variance per cycle
    urgent_state_noise: float = 1.0  # a change of stiffness also jolts the state, which is an acceleration

    # Caps on the parameters' deviations, so that a lull cannot wind the filter up.
    most_frequency_std: float = 0.09  # relative
    most_damping_std: float = 0.03
    most_shape_std: float = 0.15

    # The stated deviations, calibrated by `make validate`.
    std_floor: float = 0.001  # relative; what one mode cannot represent
    damping_lag: float = 0.25  # relative; damping is as uncertain as the frequency has lately changed, up to this
    damping_std_floor: float = 0.03  # relative
    lag_cycles: float = 1.0  # weight of the estimate's recent movement, by which it is probably behind

    # An estimate is reported once it is this certain, and the base is known to drive the top.
    converged_std: float = 0.06
    converged_cycles: float = 2.0
    verdict_cycles: float = 6.0  # memory of the misfit that the next two judge
    evident_misfit: float = 0.18  # so good a fit needs no confirmation by the search
    lost_misfit: float = 0.5  # unrelated noise at base and top gives 0.55
    patience_cycles: float = 15.0  # unconfirmed for this long, the filter may have wandered, and starts again

    # The filter runs while the base's rms in the band stands out from its calm level.
    wake_ratio: float = 5.0
    sleep_ratio: float = 3.0
    ringing_ratio: float = 10.0  # of the top's rms to its calm level, which keeps a running filter awake
    quietest_rms: float = 2e-5  # m/s²; the calm level of a noiseless or coarsely digitised channel
    shaking_rms: float = 2e-3  # m/s²; counts as shaking in a record that shows no calm first
    calm_cycles: float = 100.0


def higher_mode(tuning: Tuning) -> Tuning:
    """A narrow band holds less information per cycle, and the other modes' share of it is large."""
    return tuning._replace(
        narrow=True,
        band_low=0.72,
        band_high=1.25,
        memory_cycles=12.0,
        correlation_cycles=1.0,
        std_floor=0.008,
    )


LEAST_DAMPING, MOST_DAMPING = 0.002, 0.4
TYPICAL_DAMPING = 0.05
LOWEST_HZ, HIGHEST_HZ = 0.07, 14.0  # where first modes are looked for
HIGHEST_SHARE = 0.35  # of the sample rate
