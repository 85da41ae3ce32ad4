"""The field that a dialog has for one of a plate's options. Its form and its words come from the table of options."""

from collections.abc import Callable, Mapping
from typing import Any

from reduction.basics.exceptions import InputError
from reduction.basics.notation import format_hms
from reduction.sky.options import Option, OptionKind
from widgets.dialogs.form import Form, shown

AS_IT_IS = "As it is"


class TypedOption:
    """A line of text, with a place for remarks beneath it. If it is left empty, its value is `if_empty`."""

    def __init__(self, form: Form, option: Option, value: Any, *, if_empty: Any, hint: str) -> None:
        self._form = form
        self._option = option
        self._if_empty = if_empty
        self._first_value = value
        self._first_text = "" if value == if_empty else _as_typed(option, value)
        self.widget = form.field(option.caption, self._first_text, hint)
        self.remarks = form.remarks()

    def value(self) -> Any:
        """Read the field. If that fails, it takes the focus and InputError names it."""
        if self.widget.text() == self._first_text:
            return self._first_value  # which may have more digits than are shown
        value = self._form.read(self.widget, self._option.read)
        return self._if_empty if value is None else value

    def mistake(self) -> str:
        """Say why the text cannot be read, or nothing if it can."""
        text = self.widget.text()
        try:
            if text.strip() and text != self._first_text:
                self._option.read(text)
        except InputError as error:
            return str(error)
        return ""

    def on_change(self, slot: Callable[[], object]) -> None:
        """Call `slot` at each key, and when the field is left."""
        self.widget.textChanged.connect(lambda _: slot())
        self.widget.editingFinished.connect(lambda: slot())


class TickedOption:
    """A check box."""

    def __init__(self, form: Form, option: Option, value: bool) -> None:
        self.widget = form.tick(option.caption, value)

    def value(self) -> bool:
        """Read the field."""
        return self.widget.isChecked()

    def set_value(self, value: bool) -> None:
        """Show another value."""
        self.widget.setChecked(value)

    def on_change(self, slot: Callable[[], object]) -> None:
        """Call `slot` when the value changes."""
        self.widget.toggled.connect(lambda _: slot())


class ChosenOption:
    """A choice among values, which `values_by_text` gives with the words for them."""

    def __init__(self, form: Form, caption: str, values_by_text: Mapping[str, Any], value: Any) -> None:
        self._values = list(values_by_text.values())
        self.widget = form.choice(caption, list(values_by_text), self._values.index(value))

    def value(self) -> Any:
        """Read the field."""
        return self._values[self.widget.currentIndex()]

    def set_value(self, value: Any) -> None:
        """Show another value."""
        self.widget.setCurrentIndex(self._values.index(value))

    def on_change(self, slot: Callable[[], object]) -> None:
        """Call `slot` when the value changes."""
        self.widget.currentIndexChanged.connect(lambda _: slot())


OptionField = TypedOption | TickedOption | ChosenOption


def field_showing(form: Form, option: Option, value: Any) -> OptionField:
    """Add an option's field to a form, with its present value. An emptied field gives the default."""
    if option.kind is OptionKind.SWITCH:
        return TickedOption(form, option, value)
    if option.kind is OptionKind.CHOICE:
        return ChosenOption(form, option.caption, _choices(option), value)
    return TypedOption(form, option, value, if_empty=option.default, hint=option.hint)


def field_for_many(form: Form, option: Option) -> OptionField:
    """Add an option's field for plates that may differ in it. Its value is None until a person gives one."""
    if option.kind is OptionKind.SWITCH:
        caption = option.label[0].upper() + option.label[1:]
        return ChosenOption(form, caption, {AS_IT_IS: None, "Yes": True, "No": False}, None)
    if option.kind is OptionKind.CHOICE:
        return ChosenOption(form, option.caption, {AS_IT_IS: None, **_choices(option)}, None)
    hint = "0 takes it away" if option.default == 0 else ""
    return TypedOption(form, option, None, if_empty=None, hint=hint)


def _choices(option: Option) -> dict[str, str]:
    return {choice.capitalize(): choice for choice in option.choices}


def _as_typed(option: Option, value: Any) -> str:
    if option.kind is OptionKind.DATE:
        return str(value)
    return format_hms(value) if option.kind is OptionKind.TIME else shown(value)
