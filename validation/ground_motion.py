"""The default on real and simulated buildings, and the experiments of Toki et al. and of Ishida and Sato."""

import numpy as np
from scipy import signal

import shmd
from shmd.config import Config
from shmd.ground.deconvolution import Bilinear, deconvolve
from shmd.ground.divergence import POOR_MISFIT
from shmd.ground.ica_printed import PARTICLES, Relative, identify_as_printed
from shmd.ground.ica_repaired import identify_repaired
from shmd.ground.smoother import Smoother, smooth_whole
from shmd.models.masses import Shear
from shmd.report.canvas import AMBER, INK, panels, styled
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FOUR_SUPPORTS, ONE_MASS, TWO_STOREYS, floors, noisy, respond
from shmd.stiffness.configured import USUAL_DAMPING
from shmd.stiffness.methods import identify_storeys
from shmd.stiffness.pair import displacement, fit_pair
from validation.pages import DATA, Page, in_parallel
from validation.real_records import BUILDINGS, load
from validation.storeys import el_centro

DRAWS = 9
DOUBT = 0.05  # the default of stiffness_doubt
REAL_BAND = 0.5, 10
SPREAD = "Each cell gives the median, and the worst in brackets."
# Each building's storeys, and the floors of its sensors above the ground.
SENSORS = {
    "San Bernardino 6": (6, [2, 6]),
    "Berkeley 2018": (13, [4, 13]),
    "Imperial County 1979": (6, [1, 3, 6]),
    "Imperial County 1979, across": (6, [1, 6]),
    "Aachen frame 1": (2, [1, 2]),
    "Buffalo frame 162s2": (3, [1, 2, 3]),
}


def error(found, truth, rate_hz, band=(0.2, 10)):
    """Rms, in % of the truth, for each column."""
    both = np.pad([found - truth, truth], ((0, 0), (500, 500), *[(0, 0)] * (truth.ndim - 1)))
    wrong, true = signal.sosfiltfilt(signal.butter(4, band, "band", fs=rate_hz, output="sos"), both, axis=1)
    return 100 * wrong.std(axis=0) / true.std(axis=0)


def band_holds(found, truth):
    """In the strong motion: the % of samples within two deviations, and the deviation as a % of the truth's rms."""
    strong = abs(signal.hilbert(truth)) > 0.2 * abs(truth).max()
    wrong, std = (found[0].ravel() - truth)[strong], found[1].ravel()[strong]
    return 100 * np.mean(abs(wrong) < 2 * std), 100 * np.linalg.norm(std) / np.linalg.norm(truth[strong])


def _spread(values, worst=np.max):
    return f"{_listed(np.median(values))} ({_listed(worst(values))})" if len(values) else ""


def _listed(values):
    return ", ".join(f"{value:.2g}" if value < 10 else f"{value:.0f}" for value in np.atleast_1d(values))


def _compare(page, name, caption, rate_hz, seconds, curves):
    with styled():
        figure, plots = panels(len(curves), 1, 0.7 + 1.3 * len(curves), sharex=True, gridspec_kw={"hspace": 0.45})
        for plot, (title, (truth, found)) in zip(plots, curves.items(), strict=True):
            rows = slice(*(round(s * rate_hz) for s in seconds))
            for values, colour, label in ((truth, INK, "true"), (found, AMBER, "reconstructed")):
                plot.plot(np.arange(len(truth))[rows] / rate_hz, values[rows], color=colour, linewidth=0.7, label=label)
            plot.set(title=title, ylabel="m/s²")
        plots[0].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))
        plots[-1].set_xlabel("s")
        page.figure(figure, name, caption)


def bilinear_displacement(ground, rate_hz, law, substeps=20):
    """ONE_MASS with kinematic hardening, by central differences."""
    spring, dashpot, h = (
        ONE_MASS.stiffness[0] / ONE_MASS.mass[0],
        ONE_MASS.damping[0] / ONE_MASS.mass[0],
        1 / rate_hz / substeps,
    )
    x = v = slip = 0.0
    moved = []
    for base in signal.resample_poly(ground, substeps, 1):
        moved.append(x)
        slip = min(max(slip, x - law.yield_m), x + law.yield_m)
        v -= h * (spring * (x - (1 - law.post_yield) * slip) + dashpot * v + base)
        x += h * v
    return np.array(moved[::substeps])[:, None]


def travelling(ground, rate_hz, distances_m):
    """The paper's dispersion curve is a missing figure. Ours falls from 1,500 m/s to 500, halfway at 2 Hz."""
    hz = np.fft.rfftfreq(2 * len(ground), 1 / rate_hz)
    delays = np.outer(1 / (500 + 1000 / (1 + (hz / 2) ** 2)), distances_m)
    return np.fft.irfft(
        np.fft.rfft(ground, 2 * len(ground))[:, None] * np.exp(-2j * np.pi * hz[:, None] * delays), axis=0
    )[: len(ground)]


def toki(page):
    page.section(
        "Kalman deconvolution",
        f"""Toki, Sato, Kiyono and Takeuchi, "Identification of the input ground motions of a multi-input system". El
        Centro at 50 Hz, from exact relative displacements, with the paper's variances. The paper shows plots and no error
        figures, and its dispersion curve is missing from our copy; ours falls from 1,500 to 500 m/s, halfway at 2 Hz.
        The table gives the error at each support. Deconvolution has no noise here, so it is run once. The default gets
        absolute accelerations of the same masses with 2 % noise, in {DRAWS} draws: the median, and the worst in brackets.""",
    )
    ground, law, rng = el_centro()[:, None], Bilinear(0.012, 0.5), np.random.default_rng(0)
    waves, one = travelling(ground[:, 0], 50.0, [0, 100, 200, 300]), ONE_MASS.masses()
    cases = {
        "Linear": (one, [0], ground, Bilinear()),
        "Bilinear": (one, [0], ground, law),
        "Bilinear, taken for linear": (one, [0], ground, Bilinear()),
        "Four supports": (FOUR_SUPPORTS, [0, 1, 2, 3], waves, Bilinear()),
        "Masses 1 and 4 only": (FOUR_SUPPORTS, [0, 3], waves, Bilinear()),
    }
    rows, curves = [], {}
    for title, (structure, seen, truth, assumed) in cases.items():
        yields = title.startswith("Bilinear")
        moved = bilinear_displacement(ground[:, 0], 50.0, law) if yields else respond(structure, truth, 50.0, True, 2)
        found = deconvolve(structure, seen, moved[:, seen], 50.0, True, assumed)
        sensed = [noisy(rng, respond(structure, truth, 50.0)[:, seen], 0.02, 50.0) for _ in range(DRAWS)]
        smoothed = [smooth_whole(Smoother(structure, seen, 50.0, coherence=0.8), x).acceleration for x in sensed]
        default = np.transpose([error(x, truth, 50.0, (0.2, 20)) for x in smoothed])
        errors = [_listed(error(found, truth, 50.0, band)) for band in ((0.2, 5), (0.2, 20))]
        rows.append(
            [
                title,
                *errors,
                _listed(100 * found.std(axis=0) / truth.std(axis=0)),
                "" if yields else ", ".join(map(_spread, default)),
            ]
        )
        if "taken" not in title:
            curves[title + ", support 2" * (truth is waves)] = (
                truth[:, 1 % truth.shape[1]],
                found[:, 1 % truth.shape[1]],
            )
    page.table(["", "To 5 Hz", "To 20 Hz", "Size, % of the truth", "Default, to 20 Hz"], rows)
    _compare(page, "deconvolution", "Kalman deconvolution of El Centro", 50.0, (0, 10), curves)
    pipe = Shear(np.ones(1), np.array([218.0]), np.array([27.0]))
    found = [fit_pair(*noisy(rng, floors(pipe, ground[:, 0], 50.0), 0.02, 50.0).T, 50.0, 3.0) for _ in range(DRAWS)]
    wrong = 100 * abs(np.array(found) / [218, 27] - 1).T
    page.text(
        f"""With every mass observed, the paper's finding reproduces: a good input that lacks its high frequencies. With
        two observed it does not: the paper's inputs come out too small there, and ours are wrong in shape and mostly too
        large. Nothing then determines the inner supports' inputs, for any method. The default is worse than deconvolution
        on the single mass because it has noise to contend with, which a soft oscillator turns into high-frequency error.
        We lack its pipeline's records. On a simulation of its Table 4, 218 and 27 per unit of mass, with 2 % noise, the
        preparation step is off by {_spread(wrong[0])} % in the spring and {_spread(wrong[1])} % in the dashpot."""
    )


# The sensors' masses, and the factors on the model's lowest storey and on its others; None draws each at random.
SIMULATED = {
    "Floors 1, 4 and 9; exact model": ([0, 3, 8], 1.0, 1.0),
    "The same; model 5 % too stiff": ([0, 3, 8], 1.05, 1.05),
    "The same; model 40 % too stiff": ([0, 3, 8], 1.4, 1.4),
    "The same; only storey 1 is 40 % too stiff": ([0, 3, 8], 1.4, 1.0),
    "The same; right frequency, each storey up to 30 % off": ([0, 3, 8], None, None),
    "The roof; exact model": ([8], 1.0, 1.0),
    "The roof; model 5 % too stiff": ([8], 1.05, 1.05),
    "The roof; model 40 % too stiff": ([8], 1.4, 1.4),
}


def _nine(seed):
    rng = np.random.default_rng(seed)
    building = Shear.starting(np.full(9, 5e5), rng.uniform(1.3, 2.0), 0.02)
    ground = earthquake(rng, 100.0, 1.5, soil_hz=rng.uniform(1.5, 4))
    motion, rows = noisy(rng, floors(building, ground, 100.0)[:, 1:], 0.02, 100.0), []
    for seen, lowest, others in SIMULATED.values():
        model = building.scaled(np.array([lowest, *[others] * 8]) if lowest else rng.uniform(0.7, 1.3, 9)).masses()
        if lowest is None:
            model = model.stiffened((building.masses().frequencies_hz()[0] / model.frequencies_hz()[0]) ** 2)
        band = 0.2, 10 if len(seen) > 1 else 5
        found, fixed = (smooth_whole(Smoother(model, seen, 100.0, doubt), motion[:, seen]) for doubt in (DOUBT, 0))
        paper = deconvolve(model, seen, displacement(motion[:, seen], 100.0, model.frequencies_hz()[0]), 100.0, False)
        errors = [error(x[:, 0], ground, 100.0, band) for x in (found.acceleration, fixed.acceleration, paper)]
        rows.append([*errors, *band_holds(found, ground)])
    return rows


def simulated(page, count=15):
    page.section(
        "Simulated buildings",
        f"""Nine storeys of 1.3 to 2 Hz, with 2 % noise, under {count} synthetic earthquakes. The model has the right form,
        which a real building's never has. The error is from 0.2 to 10 Hz with three floors, and to 5 Hz with the roof.
        {SPREAD}""",
    )
    rows = []
    for title, (fitted, fixed, paper, held, width) in zip(
        SIMULATED, np.transpose(in_parallel(_nine, range(count)), (1, 2, 0)), strict=True
    ):
        others = ["no fit", "refused"] if "roof" in title else [_spread(fixed), _spread(paper)]
        rows.append([title, _spread(fitted), _spread(held, np.min), _spread(width), *others])
    page.table(["", "Error", "Held", "Deviation", "Error without the frequency fit", "Error of deconvolution"], rows)
    page.text(
        """The fit removes an error that all storeys share. It cannot remove one in the storeys under the lowest sensor,
        and one sensor allows no fit. Where the frequency was right and the storeys were not, the fit can do harm.
        The band can be too narrow in these cases, unless `stiffness_doubt` is as large as the error."""
    )


def _errors(found, ground, truth, rate_hz):
    """Of the ground in two bands, and of the worst storey's stiffness and damping."""
    acceleration, shear = found
    return [
        *(error(acceleration, ground, rate_hz, band) for band in ((0.2, 10), (1, 10))),
        100 * abs(shear.stiffness / truth.stiffness - 1).max(),
        100 * abs(shear.damping / truth.damping - 1).max(),
    ]


def _weak_el_centro():
    return el_centro()[:1500] * 0.25 / abs(el_centro()).max()


def _printed(job):
    draw, with_ica, noise = job
    rng, ground, model = np.random.default_rng(draw), _weak_el_centro(), TWO_STOREYS.masses()
    motion = Relative(*(noisy(rng, respond(model, ground[:, None], 50.0, True, n), noise, 50.0) for n in range(3)))
    found = identify_as_printed(TWO_STOREYS.scaled(0.7, 0.7), motion, 50.0, draw, with_ica=with_ica)
    return _errors((found.ground, found.shear), ground, TWO_STOREYS, 50.0), found.misfit > POOR_MISFIT, found.ground


def _repaired(job):
    draw, truth, start, noise = job
    rng, ground = np.random.default_rng(draw), _weak_el_centro()
    relative = noisy(rng, respond(truth.masses(), ground[:, None], 50.0, True), noise, 50.0)
    if (found := identify_repaired(truth.scaled(start, start), relative, 50.0)) is None:
        return None, True, None
    acceleration = found.ground.acceleration[:, 0]
    return _errors((acceleration, found.shear), ground, truth, 50.0), found.misfit > POOR_MISFIT, acceleration


def _joint(draw):
    rng, ground, guess = np.random.default_rng(draw), _weak_el_centro(), TWO_STOREYS.scaled(0.7, 0.7)
    sensed = noisy(rng, floors(TWO_STOREYS, ground, 50.0)[:, 1:], 0.03, 50.0)
    upper = identify_storeys(guess, [1, 2], sensed, 50.0)[1]
    errors = [abs(100 * upper.stiffness_n_m / TWO_STOREYS.stiffness[1] - 100)]
    for lowest in (guess, TWO_STOREYS):
        fitted = Shear(
            guess.mass,
            np.array([lowest.stiffness[0], upper.stiffness_n_m]),
            np.array([lowest.damping[0], upper.damping_n_s_m]),
        )
        found = smooth_whole(Smoother(fitted.masses(), [0, 1], 50.0, DOUBT), sensed)
        errors.append(error(found.acceleration[:, 0], ground, 50.0))
    return errors


def _repaired_on_frame(title):
    _, model, ground, upper, rate_hz = _real(title)
    found = identify_repaired(model, upper - ground[:, None], rate_hz)
    if found is None or found.misfit > POOR_MISFIT:
        return "it says that it diverged"
    return f"its error is {error(found.ground.acceleration[:, 0], ground, rate_hz, REAL_BAND):.0f} %"


def ishida(page):
    page.section(
        "Ground and stiffness together",
        f"""Ishida and Sato, "Simultaneous identification of structural parameters and time history of external excitation
        by using ICA and MCF algorithm" (in Japanese). Their case has two storeys, El Centro at 25 gal, relative motion with
        3 % noise, and a start from 70 % of the truth. The paper states no storeys; ours have 2.0 and 4.9 Hz. The printed
        method gets acceleration, velocity and displacement, and has {PARTICLES:,} particles. The repaired one gets
        acceleration alone. There are {DRAWS} draws of noise. {SPREAD} The cells include the runs that diverged, for which
        the command gives no value.""",
    )
    four, ten = (Shear.starting(np.full(count, 5e5), hz, 0.02) for count, hz in ((4, 2.0), (10, 1.0)))
    cases = {
        "`ica`, the paper's case": (_repaired, TWO_STOREYS, 0.7, 0.03),
        "`ica`, 10 % noise": (_repaired, TWO_STOREYS, 0.7, 0.1),
        "`ica`, from 5 times the truth": (_repaired, TWO_STOREYS, 5.0, 0.03),
        "`ica`, four storeys of 2 Hz": (_repaired, four, 0.7, 0.03),
        "`ica`, ten storeys of 1 Hz": (_repaired, ten, 0.7, 0.03),
        "`ica-printed`, the paper's case": (_printed, True, 0.03),
        "`ica-printed`, no noise": (_printed, True, 0.0),
        "The true shapes in place of its first step": (_printed, False, 0.03),
        "The true shapes, no noise": (_printed, False, 0.0),
    }
    rows, curves = [], {}
    for title, (run, *case) in cases.items():
        errors, diverged, grounds = zip(*(run((draw, *case)) for draw in range(DRAWS)), strict=True)
        columns = np.reshape([row for row in errors if row], (-1, 4)).T
        rows.append([title, *map(_spread, columns), sum(diverged)])
        if "paper" in title:
            curves[title.replace("`", "")] = _weak_el_centro(), grounds[0]
    page.table(["", "Ground, 0.2 to 10 Hz", "Ground, 1 to 10 Hz", "Stiffness", "Damping", "Runs that diverged"], rows)
    model = TWO_STOREYS.masses()
    forces = respond(model, _weak_el_centro()[:, None], 50.0, True, 2) @ model.matrices()[0]
    joint = np.transpose([_joint(draw) for draw in range(DRAWS)])
    page.text(
        f"""Stiffness and damping are the errors of the worst storey. The printed method fails for two reasons. Its first
        step seeks independent forces, but the two true ones have a correlation of {abs(np.corrcoef(forces.T)[0, 1]):.2f}.
        And even with the true shapes, noise pulls their scales down.

        The repaired method has not worked on a real structure. Two shake-table frames have a sensor on every floor, but we
        lack their masses, and took them as equal. On the Aachen frame {_repaired_on_frame("Aachen frame 1")}, and on the
        Buffalo frame {_repaired_on_frame("Buffalo frame 162s2")}.

        `joint` gets the same case as absolute accelerations, which do not determine storey 1. It finds storey 2's stiffness
        within {_spread(joint[0])} %. Its error in the ground is {_spread(joint[1])} % with storey 1 left at 70 % of the
        truth, and {_spread(joint[2])} % with storey 1 known."""
    )
    _compare(page, "ica", "The ground by the repaired and the printed method", 50.0, (0, 10), curves)


def _real(title):
    """The sensors' masses, a starting model, and the ground's and the floors' records."""
    (name, _, hz), (storeys, sensors) = BUILDINGS[title], SENSORS.get(title, SENSORS["San Bernardino 6"])
    samples, rate_hz = load(f"records/{name}")
    samples -= samples.mean(axis=0)
    model = Shear.starting(np.full(storeys, 5e5), hz, USUAL_DAMPING)
    return [floor - 1 for floor in sensors], model, samples[:, 0], samples[:, 1:], rate_hz


def hotel_model():
    """What `identify` makes of San Bernardino's record 6, which has the ground."""
    _, guess, ground, upper, rate_hz = _real("San Bernardino 6")
    found = identify_storeys(guess, [0, 2, 6], np.column_stack([ground, upper]), rate_hz)
    stiffness = np.array([s.stiffness_n_m or s.shared_stiffness_n_m for s in found])
    damping = [s.damping_n_s_m or s.shared_damping_n_s_m or c for s, c in zip(found, guess.damping, strict=True)]
    return Shear(guess.mass, stiffness, np.array(damping))


def with_ground_hidden(title, model=None):
    """A row of figures, and the true and the reconstructed ground around the peak."""
    seen, starting, ground, upper, rate_hz = _real(title)
    masses = (model or starting).masses()
    smoother = Smoother(masses, seen, rate_hz, DOUBT)
    found, fixed = smooth_whole(smoother, upper), smooth_whole(Smoother(masses, seen, rate_hz), upper)
    roof = smooth_whole(Smoother(masses, seen[-1:], rate_hz, DOUBT), upper[:, -1:])
    errors = [error(x[:, 0], ground, rate_hz, REAL_BAND) for x in (found[0], fixed[0], upper, roof[0])]
    peak = int(abs(ground).argmax())
    row = {
        "Error": errors[0],
        "Held": band_holds(found, ground)[0],
        "Deviation": band_holds(found, ground)[1],
        "Peak, % of the true": 100 * abs(found.acceleration).max() / abs(ground).max(),
        "Misfit": 100 * smoother.misfit,
        "Fitted frequency, % of the model's": 100 * smoother.frequency_ratio,
        "Error without the fit": errors[1],
        "Error of the lowest sensor as the ground": errors[2],
        "Roof alone: error": errors[3],
        "Roof alone: held": band_holds(roof, ground)[0],
    }
    return row, (ground[peak - 100 : peak + 300], found.acceleration[peak - 100 : peak + 300, 0])


def _real_table(page, results):
    rows = [[title, *(round(value) for value in row.values())] for title, (row, _) in results.items()]
    page.table(["", *next(iter(results.values()))[0]], rows)


def real_buildings(page):
    page.section(
        "A real building, with a fitted model",
        """The San Bernardino hotel has six storeys, with sensors on the ground, the third floor and the roof. `identify`
        fits a model to record 6. The ground of five other small earthquakes is then hidden, and reconstructed from the two
        upper sensors. The error is from 0.5 to 10 Hz. The band's two margins were chosen with these records in view, so
        the share that it holds is no blind test.""",
    )
    model = hotel_model()
    results = {f"Record {n}": with_ground_hidden(f"San Bernardino {n}", model) for n in (1, 7, 12, 17, 20)}
    _real_table(page, results)
    errors, held = ([row[key] for row, _ in results.values()] for key in ("Error", "Held"))
    page.text(
        f"""The median error is {np.median(errors):.0f} %, and the worst {max(errors):.0f} %. The band holds a median of
        {np.median(held):.0f} %, and at worst {min(held):.0f} %. Most of the error lies above the first mode, where the
        shear model is wrong, so the frequency fit gains little here and the peak can come out far too low."""
    )
    curves = {title: curve for title, (_, curve) in list(results.items())[:3]}
    _compare(page, "hotel", "San Bernardino's ground, around its peak", 100.0, (0, 4), curves)
    page.section(
        "Real buildings, with only a starting model",
        """Here no model was fitted. Each has equal floors, stiffness that tapers with height, 3 % damping and a rough
        healthy frequency. Imperial County's first storey failed during its record. The two frames are on shake tables.""",
    )
    _real_table(page, {title: with_ground_hidden(title) for title in SENSORS})
    page.text(
        """Where the misfit is over 15 %, the command warns that the model is wrong, and the result is of little use: it
        can be worse than taking the lowest sensor for the ground. With the roof alone there is no misfit to warn of a wrong model."""
    )


def bridge(page):
    page.section(
        "Painter Street overpass, with its supports hidden",
        """Transverse motion in 2019: three deck sensors, each over its support. `identify --method pair` gives each spring
        and dashpot, with no links between the masses. There is only one record, so the first 32 s give the model and the
        rest is the test. The error is from 0.5 to 10 Hz.""",
    )
    places = {"West abutment": (20, 4), "Bent": (3, 7), "East abutment": (17, 9)}
    record = shmd.read(*(DATA / "bridge").glob("*.zip"))
    masses = [
        {
            "support": name,
            "support_channel": f"89324.ch{below}",
            "channel": f"89324.ch{above}",
            "mass_kg": 1,
            "support_stiffness_n_m": 600,
            "support_damping_n_s_m": 5,
        }
        for name, (below, above) in places.items()
    ]

    def configured():
        return Config.model_validate({"site": {"name": "bridge"}, "structures": [{"name": "deck", "masses": masses}]})

    pairs, fits = (
        shmd.identify(record, configured(), method=m, to_s=32.0).storeys["deck"] for m in ("pair", "refined")
    )
    for mass, pair, fit in zip(masses, pairs, fits, strict=True):
        mass["support_stiffness_n_m"] = pair.stiffness_n_m or fit.stiffness_n_m or 600
        mass["support_damping_n_s_m"] = pair.damping_n_s_m or fit.damping_n_s_m or 5
    results, rows, curves = [shmd.reconstruct(record, configured(), m) for m in ("smoother", "deconvolution")], [], {}
    for mass, pair in zip(masses, pairs, strict=True):
        name = mass["support"]
        recorded, deck = (
            results[0].motions[name].recorded.read(),
            next(record.blocks([mass["channel"]])).samples[:, 0] / 100,
        )
        errors = [
            error(x[3200:], recorded[3200:], 100.0, (0.5, 10))
            for x in (*(r.motions[name].acceleration for r in results), deck)
        ]
        motion = results[0].motions[name]
        held = round(band_holds((motion.acceleration[3200:], motion.std[3200:]), recorded[3200:])[0])
        spring, dashpot = mass["support_stiffness_n_m"], mass["support_damping_n_s_m"]
        rows.append(
            [name, spring**0.5 / 2 / np.pi, 50 * dashpot / spring**0.5, round(100 * pair.misfit), *errors, held]
        )
        curves[name] = recorded, results[0].motions[name].acceleration
    errors = ["Error", "Error of deconvolution", "Error of the deck as the support"]
    page.table(["", "Hz", "Damping %", "Misfit of the pair", *errors, "Held"], rows)
    page.text(
        """This is poor. A misfit over 40 % says that a mass on a spring does not describe the place: the deck is one stiff
        body that the embankments drive. The result beats taking the deck for the support, and no more. No sensor is left
        over to measure the misfit, so the band rests on `stiffness_doubt`."""
    )
    _compare(page, "bridge", "The supports of the overpass", 100.0, (30, 38), curves)


def main():
    if not DATA.exists():
        print(f"No records in {DATA}, so the page on ground motion stays as it is. Set SHMD_DATA to their folder.")
        return
    page = Page("ground-motion", "Accuracy of reconstructed ground motion")
    page.text(
        """The figures are in %, and are for the default method unless they say otherwise. The *error* is the rms difference
        from the true ground, as a share of the ground's rms. *Held* is the share of samples that lie within two stated
        deviations of the truth, during the strong motion: while the ground's envelope is over a fifth of its peak. The
        *deviation* is the stated one, as a share of the ground's rms in that time. [The guide](../ground-motion.md)
        explains the misfit and the frequency fit."""
    )
    for section in (real_buildings, bridge, simulated, toki, ishida):
        section(page)
    page.save()
