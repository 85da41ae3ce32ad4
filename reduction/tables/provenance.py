"""The cells by which an exported table says what made it."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

from reduction.basics.notation import parse_number
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import Summary
from reduction.tables.output import Cell, exact, fixed
from reduction.tube.instrument import Instrument
from reduction.version import __version__

PROGRAM = f"pztplate {__version__}"
INSTRUMENT_COLUMNS = ["instrument", "instrument_lat_deg", "instrument_lon_s", "instrument_constants"]
PROGRAM_COLUMNS = ["program", "iers"]
PLATE_COLUMNS = [*INSTRUMENT_COLUMNS, "clock", "options", "thresholds", "star_list_sha256", *PROGRAM_COLUMNS]
_CONSTANTS = ("c_mm", "interval_s", "exposure_s", "field_arcmin")


@cache
def program_cells() -> dict[str, Cell]:
    """Give the version of the program, and the edition of the IERS tables."""
    import astropy_iers_data

    return {"program": PROGRAM, "iers": f"astropy-iers-data {astropy_iers_data.__version__}"}


@lru_cache(maxsize=16)
def instrument_cells(instrument: Instrument) -> dict[str, Cell]:
    """Give the instrument's name and adopted place, and the other keys of its file on which a result rests."""
    numbers = (f"{key}={getattr(instrument, key):.10g}" for key in _CONSTANTS)
    return {
        "instrument": instrument.name,
        "instrument_lat_deg": fixed(instrument.lat_deg, 9),
        "instrument_lon_s": fixed(instrument.lon_s, 6),
        "instrument_constants": " ".join([*numbers, f"cycle={instrument.cycle}"]),
    }


def instrument_in(cells: Mapping[str, str]) -> Instrument | None:
    """Read back the instrument whose `instrument_cells` these are. None if they are not all there, or were spoilt."""
    try:
        constants = dict(pair.split("=") for pair in cells["instrument_constants"].split())
        return Instrument(
            name=cells["instrument"],
            lat_deg=parse_number(cells["instrument_lat_deg"]),
            lon_s=parse_number(cells["instrument_lon_s"]),
            cycle=constants["cycle"],
            **{key: parse_number(constants[key]) for key in _CONSTANTS},
        )
    except (KeyError, ValueError):
        return None


@lru_cache(maxsize=16)
def thresholds_text(thresholds: Thresholds) -> str:
    """Write the limits of the checks as one cell."""
    return " ".join(f"{name}={value:g}" for name, value in vars(thresholds).items())


def plate_cells(summary: Summary) -> dict[str, Cell]:
    """Give the `PLATE_COLUMNS` of a plate's results."""
    return {
        **instrument_cells(summary.instrument),
        "clock": exact(summary.clock_s),
        "options": summary.options,
        "thresholds": thresholds_text(summary.thresholds),
        "star_list_sha256": summary.star_list_sha256,
        **program_cells(),
    }


def pooled_cells(summaries: Iterable[Summary]) -> dict[str, Cell]:
    """Name each method, set of thresholds and star list among many plates, and the program."""
    plates = list(summaries)
    methods = sorted({plate.result.method for plate in plates})
    thresholds = sorted({thresholds_text(plate.thresholds) for plate in plates})
    star_lists = sorted({(plate.star_list, plate.star_list_sha256) for plate in plates})
    return {
        "method": "; ".join(methods),
        "thresholds": "; ".join(thresholds),
        "star_list": "; ".join(name for name, _ in star_lists),
        "star_list_sha256": "; ".join(checksum for _, checksum in star_lists),
        **program_cells(),
    }
