"""The fields that several dialogs share: the resolution, the star list, the instrument and a plate's other options."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from reduction.basics.messages import note
from reduction.sky.hipparcos import coverage_note
from reduction.sky.observation import Observation
from reduction.sky.options import Option, OptionScope, implied_by, options_in
from reduction.sky.programme import BUNDLED_LISTS
from reduction.sky.stars import StarList
from reduction.tube.instrument import Instrument
from widgets.basics.layout import row
from widgets.basics.text import list_title
from widgets.basics.theme import plain_label
from widgets.dialogs.instrument import InstrumentForm
from widgets.dialogs.option_fields import OptionField, TypedOption, field_showing
from widgets.dialogs.resolution import ScanForm
from widgets.dialogs.star_lists import choose_star_list


class ReductionForm(ScanForm):
    """A form with a plate's options, which begin as those of an observation. `options` has their fields."""

    def __init__(self, parent: QWidget, title: str, intro: str, ok: str, observation: Observation) -> None:
        super().__init__(parent, title, intro, ok)
        self._first_observation = observation
        self._instrument = observation.instrument
        self._lists = [bundled(observation.instrument) for bundled in BUNDLED_LISTS.values()]
        self._lists.append(StarList())
        if observation.stars not in self._lists:
            self._lists.append(observation.stars)
        self._first_list = self._lists.index(observation.stars)
        self.options: dict[str, OptionField] = {}

    def add_options(self, options: Iterable[Option]) -> None:
        """Add the fields of some options that name no file."""
        for option in options:
            field = field_showing(self, option, getattr(self._first_observation, option.field))
            self.options[option.field] = field
            if not isinstance(field, TypedOption):
                field.on_change(partial(self._set_implied, option.field))

    def add_reduction(self, *more_scopes: OptionScope) -> None:
        """Add the star list, the instrument, the options of the method, and those of `more_scopes`."""
        titles = [list_title(stars) if len(stars) else "None: only θ, a_x, z_m and t_m" for stars in self._lists]
        self.stars = self.choice("Stars", titles, self._first_list, self.push("Open…", self._open_stars))
        self.stars.currentIndexChanged.connect(lambda _: self.check())
        self.on_stars = self.remarks()
        self._instrument_name = plain_label(self._instrument.name)
        self.form.addRow("Instrument", row((self._instrument_name, 1), self.push("Edit…", self._edit_instrument)))
        self.on_instrument = self.remarks()
        self.add_options(options_in(OptionScope.METHOD, *more_scopes))

    def _set_implied(self, changed: str) -> None:
        for name, value in implied_by({changed: self.options[changed].value()}).items():
            field = self.options[name]
            if not isinstance(field, TypedOption):
                field.set_value(value)

    def check(self) -> None:
        """Say beneath each field what there is to say of it."""
        remarks = self._lists[self.stars.currentIndex()].remarks
        if self.stars.currentIndex() < len(BUNDLED_LISTS) and (coverage := coverage_note(self._instrument)):
            remarks.append(note(coverage))
        self.on_stars.say(remarks)
        self.fit()

    def _open_stars(self) -> None:
        choose_star_list(self, self._take_stars)

    def _take_stars(self, stars: StarList) -> None:
        self._lists.append(stars)
        self.stars.addItem(list_title(stars))
        self.stars.setCurrentIndex(len(self._lists) - 1)

    def _edit_instrument(self) -> None:
        InstrumentForm(self, self._instrument).ask(self._take_instrument)

    def _take_instrument(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._instrument_name.setText(instrument.name)
        for index, bundled in enumerate(BUNDLED_LISTS.values()):
            self._lists[index] = bundled(instrument)
            self.stars.setItemText(index, list_title(self._lists[index]))
        self.check()

    def observation(self, *, skip_mistakes: bool = False) -> Observation:
        """Read the options. A mistyped one raises InputError or, with `skip_mistakes`, has its default."""
        values: dict[str, Any] = {}
        for name, field in self.options.items():
            if not (skip_mistakes and isinstance(field, TypedOption) and field.mistake()):
                values[name] = field.value()
        return Observation(stars=self._lists[self.stars.currentIndex()], instrument=self._instrument, **values)

    def changed_options(self) -> frozenset[str]:
        """Name the options that the person has set otherwise than they were offered."""
        offered = self._first_observation
        changed = {name for name, field in self.options.items() if field.value() != getattr(offered, name)}
        if self.stars.currentIndex() != self._first_list:
            changed.add("stars")
        if self._instrument != offered.instrument:
            changed.add("instrument")
        return frozenset(changed)
