"""The instrument and the star list that an exported table of readings names, against those given for its import."""

from collections.abc import Mapping
from dataclasses import replace

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, warning
from reduction.basics.notation import parse_number
from reduction.sky.observation import Observation
from reduction.sky.programme import for_instrument
from reduction.tables.export_readings import made_with
from reduction.tables.groups import FARTHEST_DEG
from reduction.tables.provenance import instrument_cells, instrument_in
from reduction.tube.instrument import Instrument, potsdam

Origin = Mapping[str, str]  # a plate's cells in the columns `MADE_WITH`; all are empty in a typed ledger

_SAME_SITE = 1e-6  # in degrees or seconds: the last digit of an exported longitude


def at_station_of(origin: Origin, observation: Observation) -> Observation:
    """Take the instrument that the table names, in place of the default one or of one at another station."""
    exported = instrument_in(origin)
    given = observation.instrument
    if exported is None or instrument_cells(exported) == instrument_cells(given):
        return observation
    if given != potsdam() and abs(exported.lat_deg - given.lat_deg) < FARTHEST_DEG:
        return observation  # a person has given other constants for the same station
    return replace(observation, instrument=exported, stars=for_instrument(observation.stars, given, exported))


def origin_warnings(origin: Origin, observation: Observation) -> tuple[Message, ...]:
    """Warn if an exported plate is now to be reduced with another star list or instrument than it was."""
    if not any(origin.values()):
        return ()
    present = made_with(observation)
    causes = []
    if origin["star_list_sha256"] not in ("", present["star_list_sha256"]):
        causes.append(f"the star list “{origin['star_list']}”, and this is another. Give that one with --stars")
    same_constants = origin["instrument_constants"] in ("", present["instrument_constants"])
    if not (same_constants and _is_same_site(origin, observation.instrument)):
        causes.append(f"the instrument “{origin['instrument']}”, and this is another. Give it with --instrument")
    return tuple(warning(f"The table was exported with {cause}, for the same results.") for cause in causes)


def _is_same_site(origin: Origin, instrument: Instrument) -> bool:
    """Compare the latitude and the longitude, as far as the table has them. An unreadable cell differs."""
    site = {"instrument_lat_deg": instrument.lat_deg, "instrument_lon_s": instrument.lon_s}
    try:
        return all(abs(parse_number(origin[name]) - value) < _SAME_SITE for name, value in site.items() if origin[name])
    except InputError:
        return False
