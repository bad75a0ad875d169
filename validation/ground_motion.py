"""The experiments of Toki et al. and of Ishida and Sato, the default beside them, and real records."""

import time

import numpy as np
from scipy import signal

import shmd
from benchmarks import machine
from shmd.config import Config
from shmd.ground.blind import PARTICLES, Relative, identify_blindly
from shmd.ground.deconvolution import Bilinear, deconvolve
from shmd.ground.smoother import Smoother, smooth_whole
from shmd.models.masses import Shear
from shmd.report.canvas import AMBER, INK, panels, styled
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FOUR_SUPPORTS, ONE_MASS, TWO_STOREYS, floors, noisy, respond
from shmd.simulate.trial import site
from shmd.stiffness.configured import shear_of
from shmd.stiffness.methods import identify_storeys
from shmd.stiffness.pair import displacement, fit_pair
from validation.pages import DATA, Page, in_parallel
from validation.real_records import load
from validation.storeys import el_centro

DRAWS = 9


def error(found, truth, rate_hz, band=(0.2, 10)):
    """Rms, in % of the truth, for each column."""
    both = np.pad([found - truth, truth], ((0, 0), (500, 500), *[(0, 0)] * (truth.ndim - 1)))
    wrong, true = signal.sosfiltfilt(signal.butter(4, band, "band", fs=rate_hz, output="sos"), both, axis=1)
    return 100 * wrong.std(axis=0) / true.std(axis=0)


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
        """Toki, Sato, Kiyono and Takeuchi, "Identification of the input ground motions of a multi-input system". El
        Centro at 50 Hz, from exact relative displacements, with the paper's variances. The paper shows plots and no error
        figures, and its dispersion curve is missing from our copy; ours falls from 1,500 to 500 m/s, halfway at 2 Hz.
        Rms error in %, by support. The default gets absolute accelerations of the same masses, with 2 % noise.""",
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
        sensed = noisy(rng, respond(structure, truth, 50.0)[:, seen], 0.02, 50.0)
        default = smooth_whole(Smoother(structure, seen, 50.0, coherence=0.8), sensed).acceleration
        errors = [_listed(error(found, truth, 50.0, band)) for band in ((0.2, 5), (0.2, 20))]
        rows.append(
            [
                title,
                *errors,
                _listed(100 * found.std(axis=0) / truth.std(axis=0)),
                "" if yields else _listed(error(default, truth, 50.0, (0.2, 20))),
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
    page.text(
        f"""With every mass observed, the paper's finding reproduces: a good input that lacks its high frequencies. With
        two observed it does not: the paper's inputs come out too small there, and ours are wrong in shape and mostly too
        large. Nothing then determines the inner supports' inputs, for any method. The default is worse than deconvolution
        on the single mass because it has noise to contend with, which a soft oscillator turns into high-frequency error.
        We lack its pipeline's records. On a simulation of its Table 4, 218 and 27 per unit of mass, with 2 % noise, the
        preparation step finds {np.median(found, axis=0)[0]:.0f} and {np.median(found, axis=0)[1]:.1f}."""
    )


def _nine(seed):
    rng = np.random.default_rng(seed)
    building = Shear.starting(np.full(9, 5e5), rng.uniform(1.3, 2.0), 0.02)
    ground = earthquake(rng, 100.0, 1.5, soil_hz=rng.uniform(1.5, 4))
    motion, rows = noisy(rng, floors(building, ground, 100.0)[:, 1:], 0.02, 100.0), []
    for seen, wrong in (([0, 3, 8], 1.0), ([8], 1.0), ([0, 3, 8], 1.05), ([8], 1.05)):
        model = building.scaled(wrong).masses()
        smoother, band = Smoother(model, seen, 100.0, wrong - 1), (0.2, 10 if len(seen) > 1 else 5)
        found, std = (part[:, 0] for part in smooth_whole(smoother, motion[:, seen]))
        moved = displacement(motion[:, seen], 100.0, model.frequencies_hz()[0])
        paper = deconvolve(model, seen, moved, 100.0, False)
        covered = 100 * np.mean(abs(found - ground) < 2 * std)
        rows.append(
            [
                error(found, ground, 100.0, band),
                covered,
                smoother.trusted_hz()[0][1],
                error(paper[:, 0], ground, 100.0, band),
            ]
        )
    return rows


def default(page, count=20):
    page.section(
        "The default", f"Nine storeys of 1.3 to 2 Hz with 2 % noise; {count} synthetic earthquakes. Rms error in %."
    )
    results = np.array(in_parallel(_nine, range(count)))
    titles = [
        f"{where}{wrong}"
        for wrong in ("", ", model 5 % too stiff")
        for where in ("Floors 1, 4 and 9, to 10 Hz", "The roof, to 5 Hz")
    ]
    rows = [
        [t, m[0], w, m[1], m[2], "refused" if "roof" in t else m[3]]
        for t, m, w in zip(titles, np.median(results, axis=0), results[..., 0].max(axis=0), strict=True)
    ]
    page.table(
        ["", "Median", "Worst", "Within two deviations, % of samples", "Trusted up to Hz", "Deconvolution, median"],
        rows,
    )


def _blind(job):
    draw, with_ica, noise = job
    rng, ground, model = np.random.default_rng(draw), el_centro()[:1500], TWO_STOREYS.masses()
    ground = ground * 0.25 / abs(ground).max()
    exact = [respond(model, ground[:, None], 50.0, True, order) for order in range(3)]
    began = time.process_time()
    found = identify_blindly(
        TWO_STOREYS.scaled(0.7, 0.7),
        Relative(*(noisy(rng, x, noise, 50.0) for x in exact)),
        50.0,
        draw,
        with_ica=with_ica,
    )
    speed, forces = 30 / (time.process_time() - began), exact[2] @ model.matrices()[0]
    alike = [abs(np.corrcoef(forces[:, i], found.restoring[:, i])[0, 1]) for i in range(2)]
    ratios = (
        100 * np.append(found.shear.stiffness / TWO_STOREYS.stiffness, found.shear.damping / TWO_STOREYS.damping) - 100
    )
    return (
        [*alike, error(found.ground, ground, 50.0), *abs(ratios), speed],
        (ground, found.ground),
        np.corrcoef(forces.T)[0, 1],
    )


def _joint(draw):
    rng, ground, guess = np.random.default_rng(draw), el_centro()[:1500], TWO_STOREYS.scaled(0.7, 0.7)
    sensed = noisy(rng, floors(TWO_STOREYS, ground, 50.0)[:, 1:], 0.03, 50.0)
    upper = identify_storeys(guess, [1, 2], sensed, 50.0)[1]
    errors = []
    for lowest in (guess, TWO_STOREYS):
        fitted = Shear(
            guess.mass,
            np.array([lowest.stiffness[0], upper.stiffness_n_m]),
            np.array([lowest.damping[0], upper.damping_n_s_m]),
        )
        errors.append(
            error(smooth_whole(Smoother(fitted.masses(), [0, 1], 50.0), sensed).acceleration[:, 0], ground, 50.0)
        )
    return (
        *errors,
        abs(100 * upper.stiffness_n_m / TWO_STOREYS.stiffness[1] - 100),
        abs(100 * upper.damping_n_s_m / TWO_STOREYS.damping[1] - 100),
    )


def ishida(page):
    page.section(
        "Input and stiffness together",
        f"""Ishida and Sato, "Simultaneous identification of input time history and structural parameters" (in Japanese).
        Two storeys, El Centro at 25 gal, relative motion with 3 % noise, {PARTICLES:,} particles, from 70 % of the truth.
        The paper states no storeys; ours have 2.0 and 4.9 Hz. Medians of {DRAWS} draws, errors in %. {machine.describe()}""",
    )
    rows, curves = [], {}
    cases = {"The three steps": (True, 0.03), "The same without noise": (True, 0.0)}
    cases |= {"The true shapes in place of step 1": (False, 0.03), "The true shapes, without noise": (False, 0.0)}
    for title, case in cases.items():
        results = [_blind((draw, *case)) for draw in range(DRAWS)]
        m, curves[title] = np.median([result[0] for result in results], axis=0), results[0][1]
        rows.append([title, f"{m[0]:.2f}, {m[1]:.2f}", m[2], _listed(m[3:5]), _listed(m[5:7]), round(m[7])])
    joint = np.median(in_parallel(_joint, range(DRAWS)), axis=0)
    for title, ground in (("`joint`", joint[0]), ("`joint`, with storey 1 known", joint[1])):
        rows.append([title, "", ground, f"undetermined, {joint[2]:.2g}", f"undetermined, {joint[3]:.2g}", ""])
    page.table(
        ["", "Shapes' correlation with the true forces", "Ground", "Stiffness", "Damping", "Times real time"], rows
    )
    page.text(
        f"""The paper's result does not reproduce. Its first step seeks independent forces, but the two true ones have
        a correlation of {results[0][2]:.2f}, and it fails even without noise. The other two steps work on exact shapes. With
        noise they suffer too: the ground is a small difference between large forces, whose scales noise pulls down.
        `joint` gets absolute accelerations only. Its ground motion is as wrong as the model's first storey."""
    )
    _compare(page, "blind", "Ground motion by ICA and particle filters", 50.0, (0, 10), curves)


def hotel(page):
    page.section(
        "San Bernardino, with the ground hidden",
        """A six-storey model is fitted to record 6. The other records' ground is then reconstructed from their third
        floor and roof, and compared with what was recorded. Rms error in %, from 0.5 to 10 Hz.""",
    )
    guess, (samples, rate_hz) = (
        shear_of(site((0, 6, 17), 4.6, {"building": {"storeys": 6}}).axes[0]),
        load("records/san-bernardino-06"),
    )
    found = identify_storeys(guess, [0, 2, 6], samples - samples.mean(axis=0), rate_hz)
    stiffness = np.array([s.stiffness_n_m or s.shared_stiffness_n_m for s in found])
    damping = [s.damping_n_s_m or s.shared_damping_n_s_m or c for s, c in zip(found, guess.damping, strict=True)]
    model, rows, curves = Shear(guess.mass, stiffness, np.array(damping)).masses(), [], {}
    for number in (1, 7, 12, 17, 20):
        samples = load(f"records/san-bernardino-{number:02}")[0]
        ground, upper = samples[:, 0], samples[:, 1:] - samples[:, 1:].mean(axis=0)
        both, roof = (
            smooth_whole(Smoother(model, seen, rate_hz, 0.05), upper[:, -len(seen) :]) for seen in ([1, 5], [5])
        )
        errors = [error(x[:, 0], ground, rate_hz, (0.5, 10)) for x in (both.acceleration, roof.acceleration, upper)]
        strong = abs(signal.hilbert(ground)) > 0.2 * abs(ground).max()
        covered = 100 * np.mean((abs(both.acceleration[:, 0] - ground) < 2 * both.std[:, 0])[strong])
        rows.append([number, *errors, 100 * abs(both.acceleration).max() / abs(ground).max(), covered])
        peak = int(abs(ground).argmax())
        curves[f"Record {number}"] = ground[peak - 100 : peak + 300], both.acceleration[peak - 100 : peak + 300, 0]
    page.table(
        [
            "Record",
            "Default",
            "From the roof alone",
            "The third floor taken as the ground",
            "Peak, % of the true",
            "Strong motion within two deviations, %",
        ],
        rows,
    )
    page.text(
        """On a real building the band is too narrow. It allows for noise and for 5 % of doubt in stiffness, but not for
        a model of the wrong form, nor for a frequency that falls with the strength of the shaking."""
    )
    _compare(page, "hotel", "San Bernardino's ground, around its peak", rate_hz, (0, 4), dict(list(curves.items())[:3]))


def bridge(page):
    page.section(
        "Painter Street overpass, with its supports hidden",
        """Transverse motion in 2019: three deck sensors, each over its support. `identify --method pair` gives each spring
        and dashpot, with no links between the masses. There is only one record, so the first 32 s give the model and the
        rest is the test. Rms error in %, from 0.5 to 10 Hz.""",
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
        spring, dashpot = mass["support_stiffness_n_m"], mass["support_damping_n_s_m"]
        rows.append([name, spring**0.5 / 2 / np.pi, 50 * dashpot / spring**0.5, round(100 * pair.misfit), *errors])
        curves[name] = recorded, results[0].motions[name].acceleration
    page.table(["", "Hz", "Damping %", "Misfit %", "Default", "Deconvolution", "The deck taken as the support"], rows)
    page.text(
        """This is poor. A misfit over 40 % says that a mass on a spring does not describe the place: the deck is one stiff
        body that the embankments drive. The result beats taking the deck for the support, and no more."""
    )
    _compare(page, "bridge", "The supports of the overpass", 100.0, (30, 38), curves)


def main():
    if not DATA.exists():
        print(f"No records in {DATA}, so the page on ground motion stays as it is. Set SHMD_DATA to their folder.")
        return
    page = Page("ground-motion", "Accuracy of reconstructed ground motion")
    for section in (default, toki, ishida, hotel, bridge):
        section(page)
    page.save()
