"""A plate's φ and dU among those of the neighbouring nights, with what each possible mend would make of them."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from reduction.plates.assessment import Assessment
from reduction.series.neighbours import Neighbourhood, Standing
from widgets.basics.layout import Title, column
from widgets.basics.text import native_keys, number
from widgets.basics.theme import ToneLabel
from widgets.plate.dot_plot import Dot, DotPlot
from widgets.plate.headline import Figure, figures

_SCATTERS_IN_RANGE = 3  # a neighbour that lies farther off is itself in doubt, and does not set the range
_NAMED_PLACES = 3


def distance_in_words(standing: Standing, decimals: int, unit: str) -> str:
    """Say how far a result lies from what is expected of it."""
    if standing.distance is None:
        return "No usual value for this night"
    yardstick = "the neighbouring nights" if standing.from_neighbours else "the station's usual value"
    return f"{number(standing.distance, decimals, signed=True)}{unit} from {yardstick}"


class NeighbourPlot(QWidget):
    """One quantity. `field` names it in a `Neighbourhood`, and `plate_field` in a `NearbyPlate`."""

    def __init__(self, field: str, plate_field: str, least: float, decimals: int, unit: str) -> None:
        super().__init__()
        self._field = field
        self._plate_field = plate_field
        self._decimals = decimals
        self._unit = unit
        self.value = Title()
        self.distance = ToneLabel()
        self.plot = DotPlot(least, decimals)
        self.plot.getAxis("left").setWidth(44)
        self.plot.setToolTip("Each plate less the IERS value, night by night. The band is the scatter of one group.")
        self.setLayout(column(self.value, self.distance, (self.plot, 1)))

    def show_result(
        self, figure: Figure, about: Neighbourhood | None, trials: Mapping[str, Neighbourhood], doubtful: bool
    ) -> None:
        """Show the plate's result, and the `trials` by their labels."""
        self.value.setText(figure.value)
        standing: Standing | None = about and getattr(about, self._field)
        if about is None or standing is None or standing.distance is None:
            self.distance.setText(native_keys(figure.prediction))
            self.plot.show_dots((), 0.0, 1)
            self.plot.name_places({})
            return
        self.distance.setText(distance_in_words(standing, self._decimals, self._unit))
        nights = sorted(
            {about.night, *(other.night for other in about.plates), *(trial.night for trial in trials.values())}
        )
        places = {night: place for place, night in enumerate(nights, 1)}
        dots = []
        for other in about.plates:
            if (offset := getattr(other, self._plate_field)) is not None:
                off = offset - standing.level
                dots.append(
                    Dot(places[other.night], off, "muted", suspect=abs(off) > _SCATTERS_IN_RANGE * standing.scatter)
                )
        tone = "bad" if doubtful else "accent"
        dots.append(Dot(places[about.night], standing.distance, tone, suspect=True, label="this plate"))
        for label, trial in trials.items():  # as crosses, since a clock reading leaves φ where it is
            if (distance := getattr(trial, self._field).distance) is not None:
                dots.append(Dot(places[trial.night], distance, "good", "x", label=label))
        self.plot.show_dots(dots, standing.scatter, len(nights))
        named = nights[len(nights) // (2 * _NAMED_PLACES) :: -(-len(nights) // _NAMED_PLACES)]
        self.plot.name_places({places[night]: night.isoformat() for night in named})


class NeighbourPlots(QWidget):
    """φ above dU."""

    def __init__(self) -> None:
        super().__init__()
        self.lat = NeighbourPlot("lat", "lat_arcsec", least=0.4, decimals=2, unit="″")
        self.du = NeighbourPlot("du", "du_s", least=0.03, decimals=3, unit=" s")
        self.setLayout(column((self.lat, 1), (self.du, 1)))

    def show_plate(
        self, assessment: Assessment, about: Neighbourhood | None, trials: Mapping[str, Neighbourhood]
    ) -> None:
        """Show a plate among its neighbours."""
        doubtful = bool(assessment.summary.open_flags)
        for plot, figure in zip((self.lat, self.du), figures(assessment), strict=True):
            plot.show_result(figure, about, trials, doubtful)
