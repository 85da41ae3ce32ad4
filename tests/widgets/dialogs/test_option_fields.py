"""Every option of the table has its field in the dialogs that ask for it."""

from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtWidgets import QWidget

from reduction.basics.exceptions import InputError
from reduction.checks.flags import Thresholds
from reduction.plates.plate import Plate
from reduction.sky.observation import Observation
from reduction.sky.options import OPTIONS, OptionKind, OptionScope
from reduction.tube.instrument import potsdam
from tests.options import other_text, other_value
from widgets.dialogs.details_of_many import DetailsOfManyForm
from widgets.dialogs.many_plates import BatchForm, ImportForm
from widgets.dialogs.option_fields import TypedOption
from widgets.dialogs.plate import PlateForm

IN_FIELDS = [option for option in OPTIONS if option.kind is not OptionKind.FILE]


@pytest.fixture
def parent(qtbot):
    widget = QWidget()
    qtbot.addWidget(widget)
    return widget


def enter(form, option):
    field = form.options[option.field]
    if isinstance(field, TypedOption):
        field.widget.setText(other_text(option))
    else:
        field.set_value(other_value(option))


@pytest.mark.parametrize("option", IN_FIELDS, ids=lambda option: option.field)
def test_an_option_is_taken_and_shown_again(parent, option):
    form = PlateForm(parent, Plate("A", Observation()), None, Thresholds())
    enter(form, option)
    plate = form.value().plate
    assert getattr(plate.observation, option.field) == other_value(option)
    assert PlateForm(parent, plate, None, Thresholds()).value().plate == plate

    if option.scope is not OptionScope.ONE_NIGHT:
        form = DetailsOfManyForm(parent, 2, potsdam(), [])
        enter(form, option)
        assert form.value().details == {option.field: other_value(option)}

    if option.scope is OptionScope.METHOD:
        batch = BatchForm(parent, "log.csv", 2, "", Observation())
        for form in batch, ImportForm(parent, Path("ledger.csv"), None, "", Observation()):
            assert not form.value().given
            enter(form, option)
            assert option.field in form.value().given
            assert getattr(form.value().observation, option.field) == other_value(option)


def test_the_affine_solution_and_the_published_method_exclude_each_other(parent):
    form = PlateForm(parent, Plate("A", Observation()), None, Thresholds())
    form.options["affine"].set_value(True)
    assert (form.observation().method, form.observation().affine) == ("rigorous", True)
    form.options["method"].set_value("published")
    assert (form.observation().method, form.observation().affine) == ("published", False)


def test_a_value_that_is_left_alone_keeps_all_its_digits(parent):
    observation = replace(Observation(), clock_s=1 / 3, sidereal_time_s=3010.123456789)
    assert PlateForm(parent, Plate("A", observation), None, Thresholds()).observation() == observation


def test_many_plates_cannot_be_given_options_that_exclude_each_other(parent):
    form = DetailsOfManyForm(parent, 2, potsdam(), [])
    form.options["affine"].set_value(True)
    form.options["method"].set_value("published")
    with pytest.raises(InputError, match="unequal scales"):
        form.value()
