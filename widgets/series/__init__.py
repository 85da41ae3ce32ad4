"""The views of a series and of the observing programme."""

from widgets.series.programme_view import ProgrammeView
from widgets.series.series_view import SeriesView

__all__ = ["ProgrammeView", "SeriesView"]
