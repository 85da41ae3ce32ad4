"""A plate's details, for a new plate or an existing one."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QWidget

from reduction.basics.exceptions import InputError
from reduction.basics.messages import Message, warning
from reduction.basics.notation import format_hms, parse_number, parse_time_s
from reduction.checks.almanac import sidereal_time_flags
from reduction.checks.flags import Thresholds
from reduction.plates.assessment import assess
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.sky.programme import has_potsdam_zone, night_groups
from widgets.basics.layout import row
from widgets.basics.theme import ToneLabel
from widgets.dialogs.form import FieldRemarks, choose_target, shown
from widgets.dialogs.reduction import (
    Dpi,
    ReductionForm,
    dpi_trouble,
    parse_clock,
    parse_dpi,
    parse_group,
    parse_night,
)

_CHECK_MS = 300


def _if_readable(edit: QLineEdit, parse: Callable[[str], Any]) -> Any:
    """So that one mistyped field does not silence the checks of the others."""
    with suppress(InputError):
        return parse(edit.text()) if edit.text().strip() else None


class Details(NamedTuple):
    """The plate with its new details, its scan's resolution, and the archive for it if none was open."""

    plate: Plate
    dpi: tuple[float, float] | None
    archive: Path | None
    automatic: bool


class NewPlate(NamedTuple):
    """What only a new plate is asked: an `archive` if it needs one, and whether to measure its scan at once.

    `leaving` says what becomes of the open archive then.
    """

    archive: Path | None
    automatic: bool
    last_dpi: Dpi
    leaving: str = ""


class PlateForm(ReductionForm):
    """`dpi` is asked for if it is not None. A new plate shows only the fields that nothing else can fill.

    The values are checked as they are typed, against the plate's readings if it has any.
    """

    def __init__(
        self, parent: QWidget, plate: Plate, dpi: Dpi | None, thresholds: Thresholds, new: NewPlate | None = None
    ) -> None:
        intro = "Type the night, and press Enter. What you leave empty can be given later." if new else ""
        super().__init__(
            parent, f"New plate: {plate.name}" if new else "Plate details", intro, "Measure" if new else "OK"
        )
        self.setMinimumWidth(620)
        self._plate, self._thresholds, seen = plate, thresholds, plate.observation
        self.night = self.field("Night", str(seen.night or ""), "the evening's date: 1973-10-04 or 4.10.1973")
        self.on_night = self.remarks()
        self.clock = self.field(
            "Clock reading, s", shown(seen.clock_s), "dt_U in the log, from the pulse to the next UTC second: 0.5118"
        )
        self.on_clock = self.remarks()
        self.group = self.field("Group", shown(seen.group))
        self.on_group = self.remarks()
        if new and dpi and dpi_trouble(dpi):
            self.add_dpi(dpi, last=new.last_dpi)
        self.automatic = self.tick("Measure automatically", new.automatic) if new and dpi else None
        self.archive = None
        if new and new.archive:
            self.archive = QLineEdit(str(new.archive))
            self.archive.setAccessibleName("Archive")
            self.form.addRow("Archive", row((self.archive, 1), self.push("Choose…", self._choose_archive)))
            self.form.addRow("", ToneLabel(f"The plate is kept in this file. {new.leaving}".strip(), "accent"))
        self.more, self._taken = self.push("More…", self._unfold), ToneLabel("", "muted")
        self.form.addRow(self.more, self._taken)

        self._first_folded = self.form.rowCount()
        self.name = self.field("Name", plate.name)
        if dpi and self.dpi is None:
            self.add_dpi(dpi, trusted=True)
        self.add_reduction(seen)
        self._sidereal_text = "" if seen.sidereal_time_s is None else format_hms(seen.sidereal_time_s)
        self.sidereal = self.field("Sidereal time S_0", self._sidereal_text, "from ERFA, unless you give it for 0ʰ UT")
        self.on_sidereal = self.remarks()
        self.almanac = self.tick("Old almanac: the apparent places and S_0 are from one before 1984", seen.old_almanac)
        self.near = self.field("dU is near, s", shown(seen.du_near_s), "from the IERS; settles the whole second")
        omega = shown(seen.reversal_error_arcsec or None)
        self.omega = self.field("Reversal error ω, ″", omega, "if measured: the head turned by 180° + ω")
        self.simulated = self.tick("The data are simulated", plate.simulated)

        self._timer = QTimer(self, singleShot=True, interval=_CHECK_MS)
        self._timer.timeout.connect(self.check)
        for edit in self.night, self.clock, self.group, self.sidereal, self.omega:
            edit.textChanged.connect(lambda _: self._timer.start())
            edit.editingFinished.connect(self._timer.start)
        self.almanac.toggled.connect(lambda _: self.check())
        self._fold(new is not None and not seen.stars.warnings)
        self.night.setFocus()

    def _fold(self, folded: bool) -> None:
        self._folded = folded
        for index in range(self._first_folded, self.form.rowCount()):
            self.form.setRowVisible(index, not folded)
        self.form.setRowVisible(self.more, folded)
        seen, dpi = self._plate.observation, self.dpi.text() if self.dpi else ""
        taken = [seen.stars.name or "No star list", seen.instrument.name, f"{seen.method} method", dpi and f"{dpi} dpi"]
        taken.append(f"ω {self.omega.text()}″" * bool(seen.reversal_error_arcsec))
        self._taken.setText(" · ".join(filter(None, taken)))
        self.check()

    def _unfold(self) -> None:
        self._fold(False)
        self.name.setFocus()

    def check(self) -> None:
        said: dict[FieldRemarks, list[Message]] = defaultdict(list)
        mistakes: dict[FieldRemarks, list[str]] = defaultdict(list)
        parsers: tuple[tuple[QLineEdit, FieldRemarks, Callable[[str], object]], ...] = (
            (self.night, self.on_night, parse_night),
            (self.clock, self.on_clock, parse_clock),
            (self.group, self.on_group, parse_group),
            (self.sidereal, self.on_sidereal, parse_time_s),
        )
        for edit, remarks, parse in parsers:
            try:
                if edit.text().strip() and not edit.hasFocus():  # what is still being typed is no mistake
                    parse(edit.text())
            except InputError as error:
                mistakes[remarks].append(str(error))
        places = {"date": self.on_night, "clock": self.on_clock, "group": self.on_group}
        places |= {"sidereal time": self.on_sidereal, "almanac": self.on_sidereal}
        places |= {"cycle": self.on_instrument, "scale": self.on_instrument}
        hint = "its number in the star list, if you know it"
        with suppress(InputError):
            seen = self._observation(_if_readable)
            if seen.night and has_potsdam_zone(seen.instrument):
                hint = "if you know it: Potsdam observed {}, {} and {} on that night".format(*night_groups(seen.night))
            plate = replace(self._plate, observation=seen)
            flags = assess(plate, self._thresholds).summary.open_flags if plate.readings else sidereal_time_flags(seen)
            for flag in flags:
                mended = [
                    place
                    for place, mend in ((self.on_night, flag.night), (self.on_clock, flag.clock_s))
                    if mend is not None
                ]
                for place in mended or filter(None, [places.get(flag.kind)]):
                    said[place].append(warning(flag.text))
        self.group.setPlaceholderText(hint)
        for remarks in set(places.values()):
            remarks.say(said[remarks], mistakes[remarks])
        if self._folded:
            self.fit()
        else:
            super().check()

    def _choose_archive(self) -> None:
        if self.archive and (
            path := choose_target(self, "The archive for this plate", Path(self.archive.text() or "plates.pzt"))
        ):
            self.archive.setText(str(path))

    def _observation(self, read: Callable[[QLineEdit, Callable[[str], Any]], Any]) -> Observation:
        unchanged, before = self.sidereal.text() == self._sidereal_text, self._plate.observation
        return replace(
            self.observation(),
            night=read(self.night, parse_night),
            group=read(self.group, parse_group),
            clock_s=read(self.clock, parse_clock),
            sidereal_time_s=before.sidereal_time_s if unchanged else read(self.sidereal, parse_time_s),
            du_near_s=read(self.near, parse_number),
            old_almanac=self.almanac.isChecked(),
            reversal_error_arcsec=read(self.omega, parse_number) or 0.0,
        )

    def value(self) -> Details:
        observation, name = self._observation(self.read), self.require(self.name, str.strip)
        return Details(
            replace(self._plate, name=name, observation=observation, simulated=self.simulated.isChecked()),
            self.require(self.dpi, parse_dpi) if self.dpi else None,
            Path(self.require(self.archive, str.strip)).expanduser() if self.archive else None,
            self.automatic is not None and self.automatic.isChecked(),
        )
