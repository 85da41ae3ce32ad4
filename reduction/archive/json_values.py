"""Dataclasses as JSON and back, guided by their fields' type hints, so that a new field needs no code here.

A field may be a text, a number, a truth value, a date, a member of an enumeration, a dataclass, a tuple, a frozenset, a
mapping by texts or whole numbers, or any of these or None. Dataclasses in a union are told apart by their fields'
names. A field that the JSON lacks takes its default. A value that does not fit raises what `failures.decoding` takes
for damage.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Dataclass = TypeVar("Dataclass")
Converter = Callable[[Any], Any]  # from what `json.loads` gives to a value of some type


@cache
def _field_names(record_class: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(record_class))


def field_values(record: Any) -> dict[str, Any]:
    """Give a dataclass's fields by name. Unlike `vars`, this leaves out what it has cached."""
    record_class: type = type(record)
    return {name: getattr(record, name) for name in _field_names(record_class)}


def _encodable(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, frozenset):
        return sorted(value)
    return field_values(value)


_ENCODER = json.JSONEncoder(default=_encodable, sort_keys=True)


def to_json(value: object) -> str:
    """Write JSON in one fixed spelling, so that equal values give equal text."""
    return _ENCODER.encode(value)


def restored(record_class: type[Dataclass], stored: Mapping[str, Any], **ready: Any) -> Dataclass:
    """Make a dataclass from its parsed JSON. The fields in `ready` are taken as they are given."""
    values = {**stored, **ready}
    hashable_class: type = record_class
    for name, convert in _field_converters(hashable_class):
        if name in stored and name not in ready:
            values[name] = convert(stored[name])
    return record_class(**values)


@cache
def _field_converters(record_class: type) -> list[tuple[str, Converter]]:
    """List the fields whose parsed JSON is not yet their value."""
    hints = get_type_hints(record_class)
    converters = [(name, _converter(hints[name])) for name in _field_names(record_class)]
    return [(name, convert) for name, convert in converters if convert is not _unchanged]


def _unchanged(stored: Any) -> Any:
    return stored


def _converter(hint: Any) -> Converter:
    container = get_origin(hint)
    arguments = get_args(hint)
    if container is UnionType:
        return _union_converter(arguments)
    if container is frozenset or (container is tuple and arguments[-1] is Ellipsis):
        convert_item = _converter(arguments[0])
        return container if convert_item is _unchanged else lambda stored: container(map(convert_item, stored))
    if container is tuple:
        return _fixed_tuple_converter(arguments)
    if container in (Mapping, dict):
        key_type, value_hint = arguments
        convert_value = _converter(value_hint)
        return lambda stored: {key_type(key): convert_value(value) for key, value in stored.items()}
    if hint in (str, int, float, bool):
        return _unchanged
    if hint is date:
        return date.fromisoformat
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint
    if isinstance(hint, type) and is_dataclass(hint):
        return partial(restored, hint)
    raise NotImplementedError(f"The archive cannot store a field of type {hint}.")


def _fixed_tuple_converter(hints: tuple[Any, ...]) -> Converter:
    converters = [_converter(hint) for hint in hints]
    if all(convert is _unchanged for convert in converters):
        return tuple
    return lambda stored: tuple(convert(item) for convert, item in zip(converters, stored, strict=True))


def _union_converter(hints: tuple[Any, ...]) -> Converter:
    choices = [hint for hint in hints if hint is not NoneType]
    if all(_converter(hint) is _unchanged for hint in choices):
        return _unchanged
    convert = _converter(choices[0]) if len(choices) == 1 else partial(_one_of, choices)
    return lambda stored: None if stored is None else convert(stored)


def _one_of(record_classes: list[type], stored: Mapping[str, Any]) -> Any:
    for record_class in record_classes:
        if stored.keys() <= set(_field_names(record_class)):
            return restored(record_class, stored)
    raise ValueError("No record has these fields.")
