"""A plate's details, for a new plate or an existing one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple, cast

from PySide6.QtCore import QSize, QTimer
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, note, warning
from reduction.checks.almanac import sidereal_time_flags
from reduction.checks.flags import Flag, Thresholds
from reduction.checks.kinds import PlateDetail
from reduction.plates.assessment import assess
from reduction.plates.plate import Plate
from reduction.scan.pixels.loading import Loaded
from reduction.sky.observation import Observation
from reduction.sky.options import OPTION_BY_FIELD, OptionScope, options_in
from reduction.sky.programme import has_potsdam_zone, night_groups
from widgets.basics.layout import row
from widgets.basics.theme import ToneLabel
from widgets.dialogs.form import WIDE_FORM_PX, FieldRemarks, choose_target
from widgets.dialogs.option_fields import TypedOption
from widgets.dialogs.reduction import ReductionForm
from widgets.dialogs.resolution import SCALE_FROM_STARS, Dpi, dpi_trouble
from widgets.dialogs.scan_view import ScanView

_CHECK_MS = 300  # the pause in typing after which the values are checked; chosen by judgement
_SCAN_SIZE = QSize(460, 440)  # chosen by eye


class Details(NamedTuple):
    """The plate with its new details, its scan's resolution if known, and the archive for it if none was open."""

    plate: Plate
    dpi: tuple[float, float] | None
    archive: Path | None
    automatic: bool


class NewPlate(NamedTuple):
    """What only a new plate is asked: an `archive` if it needs one, and whether to measure its scan at once.

    `leaving` says what becomes of the open archive then. `last_night` is that of the plate added last.
    `as_several` goes on with the scan as one of several plates.
    """

    archive: Path | None
    automatic: bool
    last_dpi: Dpi
    leaving: str = ""
    last_night: date | None = None
    as_several: Callable[[], object] | None = None


class PlateForm(ReductionForm):
    """`dpi` is asked for if it is not None. A new plate shows only the fields that nothing else can fill.

    The values are checked as they are typed, against the plate's readings if it has any.
    """

    def __init__(
        self,
        parent: QWidget,
        plate: Plate,
        dpi: Dpi | None,
        thresholds: Thresholds,
        new: NewPlate | None = None,
        scan: Loaded | None = None,
    ) -> None:
        if new:
            intro = "Type the night, and press Enter. What you leave empty can be given later."
            super().__init__(parent, f"New plate: {plate.name}", intro, "Measure", plate.observation)
        else:
            super().__init__(parent, "Plate details", "", "OK", plate.observation)
        self.setMinimumWidth(WIDE_FORM_PX)
        self._plate = plate
        self._scan = scan
        self._thresholds = thresholds
        self.automatic: QCheckBox | None = None
        self.archive: QLineEdit | None = None

        self.add_options([OPTION_BY_FIELD["night"]])
        self.night = self.typed("night").widget
        if new and new.last_night:
            self.same_night = self.offer(self.night, "As the last plate", new.last_night.isoformat())
        self.add_options(option for option in options_in(OptionScope.LOG) if option.field != "night")
        self.clock = self.typed("clock_s").widget
        self.group = self.typed("group").widget
        if new:
            self._add_questions(new, dpi)
        self._add_folded_fields(dpi)
        if new and new.as_several:
            self.several = self.push("The scan shows several plates…", new.as_several)
            self.several.clicked.connect(self.reject)
            self.form.addRow("", row(self.several, None))

        self._timer = QTimer(self, singleShot=True, interval=_CHECK_MS)
        self._timer.timeout.connect(self.check)
        for field in self.options.values():
            field.on_change(self._timer.start if isinstance(field, TypedOption) else self.check)
        self._fold(new is not None and not plate.observation.stars.warnings)
        self.night.setFocus()

    def typed(self, name: str) -> TypedOption:
        """Give the field of an option that is typed."""
        return cast(TypedOption, self.options[name])

    def _add_questions(self, new: NewPlate, dpi: Dpi | None) -> None:
        """Add what only a new plate is asked."""
        if self._scan:
            self.scan_view = ScanView(self._scan)
            self.add_picture(self.scan_view, _SCAN_SIZE)
        if dpi:
            if dpi_trouble(dpi):
                self.add_dpi(dpi, last=new.last_dpi, scan=self._scan, if_empty=SCALE_FROM_STARS)
            self.automatic = self.tick("Measure automatically", new.automatic)
        if new.archive:
            self.archive = QLineEdit(str(new.archive))
            self.archive.setAccessibleName("Archive")
            self.form.addRow("Archive", row((self.archive, 1), self.push("Choose…", self._choose_archive)))
            self.form.addRow("", ToneLabel(f"The plate is kept in this file. {new.leaving}".strip(), "accent"))

    def _add_folded_fields(self, dpi: Dpi | None) -> None:
        """Add the button More…, and the fields that it stands for."""
        self.more = self.push("More…", self._unfold)
        self._folded_values = ToneLabel("", "muted")
        self.form.addRow(self.more, self._folded_values)
        self._first_folded_row = self.form.rowCount()
        self.name = self.field("Name", self._plate.name)
        if dpi and self.dpi is None:
            self.add_dpi(dpi, trusted=True, scan=self._scan)
            self.on_dpi = self.remarks()
        self.add_reduction(OptionScope.ONE_NIGHT)
        self.simulated = self.tick("The data are simulated", self._plate.simulated)

    def say_scale_is_from_pattern(self) -> None:
        """Say beneath the resolution that it is no measured one."""
        self.on_dpi.say([note("Found from the stars, so a_x and c are not measured. A ruler gives the true one.")])

    def _fold(self, folded: bool) -> None:
        self._folded = folded
        for index in range(self._first_folded_row, self.form.rowCount()):
            self.form.setRowVisible(index, not folded)
        self.form.setRowVisible(self.more, folded)
        self._folded_values.setText(" · ".join(self._values_in_brief()))
        self.check()

    def _unfold(self) -> None:
        self._fold(False)
        self.name.setFocus()

    def _values_in_brief(self) -> list[str]:
        """Say what the folded fields hold: the list, the instrument, the method, and whatever else is unusual."""
        observation = self._plate.observation
        words = [observation.stars.name or "No star list", observation.instrument.name, f"{observation.method} method"]
        if self.dpi and self.dpi.text():
            words.append(f"{self.dpi.text()} dpi")
        for option in options_in(OptionScope.METHOD):
            value = getattr(observation, option.field)
            if option.field != "method" and value != option.default:
                words.append(f"{option.label}: {option.shown(value)}")
        return words

    def check(self) -> None:
        observation = self.observation(skip_mistakes=True)  # so that one mistyped field does not silence all checks
        warnings: dict[FieldRemarks, list[Message]] = defaultdict(list)
        for flag in self._flags(observation):
            for place in self._places_of(flag):
                warnings[place].append(warning(flag.text))
        for field in self.options.values():
            if isinstance(field, TypedOption):
                mistake = "" if field.widget.hasFocus() else field.mistake()  # what is still being typed is none
                field.remarks.say(warnings[field.remarks], mistake)
        self.on_instrument.say(warnings[self.on_instrument])
        self.group.setPlaceholderText(_group_hint(observation))
        if self._folded:
            self.fit()
        else:
            super().check()

    def _flags(self, observation: Observation) -> Sequence[Flag]:
        """Check the plate as it would be under these options."""
        with suppress(InputError):
            if self._plate.readings:
                return assess(replace(self._plate, observation=observation), self._thresholds).summary.open_flags
            return sidereal_time_flags(observation)
        return ()

    def _places_of(self, flag: Flag) -> list[FieldRemarks]:
        """Find where a finding belongs: at each field for which it has a value that fits, or else at its kind's."""
        fitting = {"night": flag.night, "clock_s": flag.clock_s}
        if places := [self.typed(name).remarks for name, value in fitting.items() if value is not None]:
            return places
        if flag.traits.detail is None:
            return []
        place_of_detail = {
            PlateDetail.NIGHT: self.typed("night").remarks,
            PlateDetail.GROUP: self.typed("group").remarks,
            PlateDetail.SIDEREAL_TIME: self.typed("sidereal_time_s").remarks,
            PlateDetail.INSTRUMENT: self.on_instrument,
        }
        return [place_of_detail[flag.traits.detail]]

    def _choose_archive(self) -> None:
        if self.archive is None:
            return
        if path := choose_target(self, "The archive for this plate", Path(self.archive.text() or "plates.pzt")):
            self.archive.setText(str(path))

    def value(self) -> Details:
        observation = self.observation()
        name = self.require(self.name, str.strip)
        return Details(
            plate=replace(self._plate, name=name, observation=observation, simulated=self.simulated.isChecked()),
            dpi=self.resolution(),
            archive=Path(self.require(self.archive, str.strip)).expanduser() if self.archive else None,
            automatic=self.automatic is not None and self.automatic.isChecked(),
        )


def _group_hint(observation: Observation) -> str:
    if observation.night and has_potsdam_zone(observation.instrument):
        return "if you know it: Potsdam observed {}, {} and {} on that night".format(*night_groups(observation.night))
    return OPTION_BY_FIELD["group"].hint
