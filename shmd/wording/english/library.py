"""What the library's results say of themselves, in English."""

CATALOGUE: dict[str, str] = {
    "library.verdict": "{site}: {tag}. {meaning} (event at {start:time}[[, the gravest of {count}]])",
    "library.no_event": "{site}: no event was detected, so there is no tag[[; warnings: {warnings}]]",
    "library.no_frequency": "No frequency could be measured",
    "library.identified": (
        "{site}: the stiffness of {known} of {count} storeys is determined[[; {shared} share one between sensors]]"
    ),
    "library.identify.no_model": "Axis {axis} was left out, since it has no [axes.building].",
    "library.identify.settled": (
        "Axis {axis}: one stiffness does not explain the whole record, as when a building changes in the shaking. "
        "The values are those after the strong motion, from {start:.1f} to {end:.1f} s."
    ),
    "library.identify.basement": (
        "Axis {axis}: the storeys were fitted without {channels}, since the model starts at height 0. "
        "To include a basement, count it as a storey and measure the heights from its floor."
    ),
    "library.identify.bearings": "Axis {axis}: {channels} was not used, since the model starts above the bearings.",
    "library.identify.extra": "Axis {axis}: {channels} was not used, since the model neither rocks nor twists.",
    "library.identify.outside": (
        "Axis {axis}: the storeys were fitted without {channels}, from the nearest sensors alone. "
        "Either the method works so, or a fit to all of the sensors determined less."
    ),
    "library.identify.unsuited": (
        "Axis {axis}: no storey is given, since the shear model does not suit this record. Check the sensors' order, "
        "signs and clocks, and choose a time in which the building did not change."
    ),
    "library.identify.span": "{axis}, between {lower} and {upper}: stiffness over mass is {value} 1/s².",
    "library.identify.no_span": "{axis}, between {lower} and {upper}: no one stiffness explains the shear force.",
    "library.identify.span_axis": "Between sensors, 1/s²",
    "library.reconstructed": "{site}: the input of {names}, reconstructed and not measured",
    "library.modes": "{site}: modes at {listed} Hz (searched from {low:figure} to {high:figure} Hz)",
    "library.no_modes": "{site}: no mode was found from {low:figure} to {high:figure} Hz",
    "library.remark": "{axis}, storey {storeys}: {note}.",
    "library.mass": "{axis}: each floor is taken to weigh {tonnes:g} t. The values scale with that, so give mass_kg.",
    "library.no_evidence": "This is worked back through the model, so it is no evidence that the structure matches it.",
    "library.stretch": "Only the stretch from {start:.6g} to {end:.6g} s was used.",
    "library.dead": "No mode shows in {channels}, which may be dead or too noisy.",
    "library.shaken": "The record is not calm near {seconds:.0f} s. Choose a calm part with from_s and to_s.",
    "library.axis": "Axis",
    "library.storey": "Storey",
    "library.mode": "Mode",
    "library.input": "Input",
    "library.frequency": "Frequency, Hz",
    "library.median_frequency": "Median frequency, Hz",
    "library.damping_percent": "Damping, %",
    "library.before": "Before, Hz",
    "library.lowest": "Lowest, Hz",
    "library.after": "After, Hz",
    "library.worst_storey": "Worst storey's drift, %",
    "library.top": "Peak at the top, m/s²",
    "library.stiffness": "Stiffness, MN/m",
    "library.damping": "Damping, MN s/m",
    "library.undetermined": "not determined",
    "library.peak": "Peak, m/s²",
    "library.trusted": "Trusted, Hz",
    "library.error": "Rms error against its sensor, %",
    "library.plot.model": "as given",
    "library.plot.shared": "shared between sensors",
    "library.plot.ground": "{name}: reconstructed, not measured",
    "library.plot.spectra": "Spectra and modes",
}
