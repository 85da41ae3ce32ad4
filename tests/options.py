"""For each of a plate's options, a value that is not its default. A new option needs no entry here."""

from datetime import date

from reduction.sky.options import OptionKind

# What a person types, and what it means.
_SAMPLES = {
    OptionKind.DATE: ("1973-10-05", date(1973, 10, 5)),
    OptionKind.WHOLE_NUMBER: ("7", 7),
    OptionKind.NUMBER: ("0.25", 0.25),
    OptionKind.TIME: ("0:50:10", 3010.0),
}


def other_value(option):
    if option.kind is OptionKind.SWITCH:
        return not option.default
    if option.kind is OptionKind.CHOICE:
        return next(choice for choice in option.choices if choice != option.default)
    return _SAMPLES[option.kind][1]


def other_text(option):
    return _SAMPLES[option.kind][0] if option.kind in _SAMPLES else other_value(option)
