"""Fig. 9: when each group passes in the nights of its season. Across are hours from local mean midnight, down days."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from reduction.series.analysis import Analysis
from reduction.series.charts import Axis, Chart, ChartLayer, LayerStyle, Panel
from reduction.series.programme_table import MONTHS
from reduction.series.quantities import float_array
from reduction.sky.earth import mjd_of
from reduction.sky.places import FIRST_YEAR, LAST_YEAR
from reduction.sky.programme import ProgrammeGroup
from reduction.sky.seasons import darkness_h, hours_from_midnight, season_nights
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Array

_YEAR_DAYS = 365

# The look of the figure, chosen by eye.
_ASPECT = 1.25
_TWILIGHT_STEP_DAYS = 3
_BEYOND_FRAME_H = 13  # the shade of the day runs out to here
_LEAST_REACH_H = 2.5  # on each side of midnight
_MARGIN_H = 0.2
_MOST_HOUR_TICKS = 11


def calendar_figure(groups: Sequence[ProgrammeGroup], year: int, instrument: Instrument, heading: str) -> Chart:
    """Draw a programme's groups as bands, and the twilight."""
    new_year = mjd_of(date(year, 1, 1))
    bands = [band for group in groups for band in _bands(group, year)]
    hours = _hours_axis(np.concatenate([[-_LEAST_REACH_H, _LEAST_REACH_H], *(band.x for band in bands)]))
    months = {float(mjd_of(date(year, month, 1)) - new_year): name for month, name in enumerate(MONTHS, start=1)}
    nights = Axis("Night", start=_YEAR_DAYS, end=0, ticks=months)
    return Chart(heading, [[Panel(hours, nights, [*_twilight(new_year, instrument), *bands])]], _ASPECT)


def observed_calendar(analysis: Analysis, groups: Sequence[ProgrammeGroup]) -> Chart:
    """Draw the groups that were observed, those of all years together, over the programme's `groups`, if any."""
    series, instrument = analysis.residuals, analysis.instrument
    middle_year = analysis.years[len(analysis.years) // 2].year
    year = min(max(middle_year, FIRST_YEAR), LAST_YEAR - 1)  # its last seasons end in the year after
    chart = calendar_figure(groups, year, instrument, analysis.uncorrected.heading)
    [programme] = chart.panels

    hours = (series.mjd + instrument.lon_s / 86400 - series.night - 1) * 24
    new_years = float_array(None if np.isnan(y) else mjd_of(date(int(y), 1, 1)) for y in series.year)
    observed = ChartLayer(LayerStyle.DOTS, hours, series.night - new_years + 0.5, "Observed")
    programme_hours = [programme.x.start + 0.5, programme.x.end - 0.5]  # these round outwards to its own ends
    x = _hours_axis(np.concatenate([hours, programme_hours]))
    return replace(chart, columns=[[Panel(x, programme.y, [*programme.layers, observed])]])


def _twilight(new_year_mjd: int, instrument: Instrument) -> list[ChartLayer]:
    days = np.arange(0.0, _YEAR_DAYS + 2, _TWILIGHT_STEP_DAYS)
    dusk_h, dawn_h = darkness_h(new_year_mjd + days, instrument.lat_deg)

    def shade(border_h: Array, outer_h: float) -> ChartLayer:
        x = np.concatenate([[outer_h], border_h, [outer_h]])
        y = np.concatenate([[0], days, [days[-1]]])
        return ChartLayer(LayerStyle.SHADE, x, y, "Twilight and day")

    return [shade(dusk_h, -_BEYOND_FRAME_H), shade(dawn_h, _BEYOND_FRAME_H)]


def _bands(group: ProgrammeGroup, year: int) -> list[ChartLayer]:
    """Outline a group's season twice, a year apart, since it may run on into January."""
    nights = season_nights(group, year)
    ends_mjd = np.array([nights[0] - 0.5, nights[-1] + 0.5])
    first_star_h = hours_from_midnight(group.ra_first_s, ends_mjd)
    last_star_h = first_star_h + (group.ra_last_s - group.ra_first_s) % 86400 / 3600
    days = ends_mjd - mjd_of(date(year, 1, 1)) + 0.5
    x = np.concatenate([first_star_h, last_star_h[::-1]])
    y = np.concatenate([days, days[::-1]])
    labels = [str(group.group)]
    return [ChartLayer(LayerStyle.BAND, x, y - shift, "Programme", labels=labels) for shift in (0, _YEAR_DAYS)]


def _hours_axis(hours: Array) -> Axis:
    first = int(np.floor(np.nanmin(hours) - _MARGIN_H))
    last = int(np.ceil(np.nanmax(hours) + _MARGIN_H))
    step = 1 + (last - first) // _MOST_HOUR_TICKS
    ticked = [hour for hour in range(first, last + 1) if hour % step == 0]
    return Axis("Local mean time (h)", first, last, {hour: str(hour % 24) for hour in ticked})
