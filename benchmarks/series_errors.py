"""Whether the errors of a year and of the chain are true: the real scatter over the stated error, both as rms.

The latitudes are simulated, on the dates and groups of Potsdam's real rows. The years are those of 1973.
"""

from dataclasses import replace

import numpy as np

from reduction.series.analysis import Analysis, analyse, with_chain
from reduction.series.potsdam import potsdam_source
from reduction.series.residuals import residuals

TRIALS = 300
YEAR = 1973
# In arcseconds: the error of each group, that which a night's groups share, and a night's drift in an hour.
NOISE = {
    "independent groups": (0.137, 0.0, 0.0),
    "shared by a night": (0.094, 0.100, 0.0),
    "shared, and drifting": (0.061, 0.100, 0.058),
}


def simulated(random: np.random.Generator, one_group: float, one_night: float, drift: float) -> Analysis:
    """Analyse a series whose true offsets are all zero, with the chain applied."""
    source = potsdam_source()
    real = residuals(source.groups, source.instrument)
    nights, night_of_group = np.unique(real.night, return_inverse=True)
    middle_mjd = np.bincount(night_of_group, real.mjd) / np.bincount(night_of_group)
    hours = 24 * (real.mjd - middle_mjd[night_of_group])
    errors = random.normal(0, one_group, len(hours))
    errors += random.normal(0, one_night, len(nights))[night_of_group]
    errors += random.normal(0, drift, len(nights))[night_of_group] * hours
    lat_deg = source.instrument.lat_deg + (real.lat_arcsec - real.lat_offset_arcsec + errors) / 3600
    groups = [replace(group, lat_deg=lat, du_s=None) for group, lat in zip(source.groups, lat_deg, strict=True)]
    return with_chain(analyse(replace(source, groups=tuple(groups))))


def estimates(chained: Analysis) -> dict[str, list[tuple[float, float]]]:
    """Gather the values with their stated errors, by their kind."""
    observed = next(year.lat for year in chained.uncorrected.years if year.year == YEAR)
    corrected = next(year.lat for year in chained.years if year.year == YEAR)
    chain = chained.corrections.lat
    return {
        "mean": [(observed.mean, observed.err)],
        "terms": list(zip(observed.seasonal.terms, observed.seasonal.term_errs, strict=True)),
        "closing error": [(chain.closing.value, chain.closing.err)],
        "group offsets": [(offset.value, offset.err) for offset in chain.offsets.values()],
        "chained terms": list(zip(corrected.seasonal.terms, corrected.seasonal.term_errs, strict=True)),
    }


def main() -> None:
    """Print the ratio for each kind of noise and of result."""
    random = np.random.default_rng(1973)
    for noise, sizes in NOISE.items():
        trials = [estimates(simulated(random, *sizes)) for _ in range(TRIALS)]
        cells = []
        for kind in trials[0]:
            values, errors = np.concatenate([trial[kind] for trial in trials]).T
            cells.append(f"{kind} {np.sqrt(np.mean(values**2) / np.mean(errors**2)):.2f}")
        print(f"{noise:22}{'   '.join(cells)}")


if __name__ == "__main__":
    main()
