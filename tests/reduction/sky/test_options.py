"""The table of a plate's options."""

from dataclasses import fields

import pytest

from reduction.basics.exceptions import InputError
from reduction.sky.observation import Observation
from reduction.sky.options import OPTIONS, OptionKind, OptionScope, options_in
from reduction.tables.log import LogEntry


def test_each_field_of_an_observation_has_one_row():
    assert sorted(option.field for option in OPTIONS) == sorted(field.name for field in fields(Observation))


def test_each_option_but_the_files_survives_an_export_in_a_column_of_its_own():
    columns = [option.column for option in OPTIONS if option.kind is not OptionKind.FILE]
    assert all(columns)
    assert len(set(columns)) == len(columns)


def test_a_line_of_a_log_has_each_option_that_differs_from_plate_to_plate():
    assert {option.field for option in options_in(OptionScope.LOG)} <= {field.name for field in fields(LogEntry)}


@pytest.mark.parametrize("option", [option for option in OPTIONS if option.limits], ids=lambda option: option.field)
def test_limits_hold_at_both_ends(option):
    low, high = option.limits
    option.check(low)
    option.check(high)
    for value in (low - 1, high + 1):
        with pytest.raises(InputError, match=option.label):
            option.check(value)
