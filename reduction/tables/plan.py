"""The reading plan: what a person has decided about a table, and its form as a TOML file.

Whatever a plan leaves open is guessed from the file, so `ReadingPlan()` guesses everything. Columns go by their
headings, and so one plan serves every file with those headings.
"""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.basics.notation import DATE_ORDERS, quoted

UNUSED = ""  # the meaning of a column that is not read
TABLES = ("readings", "log", "stars", "groups")
CENTURIES = (1900, 2000)  # those in which a plate's night may lie
MOST_HEADER_ROWS = 3  # setting, image and axis
CARRIED = ("night", "group")  # where an empty cell may mean either "as above" or "not known"


@dataclass(frozen=True, kw_only=True)
class ReadingPlan:
    """How to read a table. A field that is None or empty is guessed."""

    table: str = ""  # which of TABLES the plan is for; empty for any
    header_row: int | None = None  # the number of the header's first row, as an editor shows it
    header_rows: int | None = None  # how many rows the header has; 0 for none
    dates: str = ""  # one of DATE_ORDERS
    century: int | None = None  # of years with two digits
    carried: tuple[str, ...] | None = None  # those of CARRIED that a plate without one takes from the plate above
    plate_from_sheet: bool | None = None  # whether a sheet without a column of plates is one plate, named as the sheet
    sheets: Mapping[str, bool] = field(default_factory=dict)  # whether a sheet is read, by its name
    columns: Mapping[str, str] = field(default_factory=dict)  # a column's meaning or UNUSED, by its key


def _toml(value: object) -> str:
    """Write a text, a number, a switch or a list. JSON writes them as TOML does, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def plan_text(plan: ReadingPlan) -> str:
    """Write a plan as TOML."""
    lines = ["# How pztplate reads a table. Give this file to a command with --plan."]
    for name, value in vars(plan).items():
        if isinstance(value, Mapping):
            if value:
                lines += ["", f"[{name}]", *(f"{_toml(key)} = {_toml(entry)}" for key, entry in value.items())]
        elif value not in (None, ""):
            lines.append(f"{name} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _unmet_demand(name: str, value: Any) -> str:
    """Say what a field of a plan must be, if its value is not that."""
    choices: dict[str, tuple[object, ...]] = {
        "table": TABLES,
        "dates": DATE_ORDERS,
        "century": CENTURIES,
        "header_rows": tuple(range(MOST_HEADER_ROWS + 1)),
        "plate_from_sheet": (True, False),
    }
    if name in choices:
        is_met = value in choices[name] and type(value) is type(choices[name][0])
        demand = " or ".join(map(_toml, choices[name]))
    elif name == "header_row":
        is_met = type(value) is int and value > 0
        demand = "a row's number"
    elif name == "carried":
        is_met = isinstance(value, list) and all(entry in CARRIED for entry in value)
        demand = f"a list such as {_toml(CARRIED)}"
    else:
        entry_type = bool if name == "sheets" else str
        is_met = isinstance(value, dict) and all(isinstance(entry, entry_type) for entry in value.values())
        example = '"May" = true' if name == "sheets" else '"Pl." = "plate"'
        demand = f"a section [{name}] with lines such as {example}"
    return "" if is_met else demand


def parse_plan(text: str, source: str = "The plan") -> ReadingPlan:
    """Read a plan from TOML."""
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is no reading plan: {error}.") from None
    names = [entry.name for entry in fields(ReadingPlan)]
    for name, value in values.items():
        if name not in names:
            raise InputError(f"{source}: a reading plan has no {quoted(name)}. It may have {', '.join(names)}.")
        if demand := _unmet_demand(name, value):
            raise InputError(f"{source}: {name} must be {demand}.")
    if "carried" in values:
        values["carried"] = tuple(values["carried"])
    return ReadingPlan(**values)


def read_plan(path: str | Path) -> ReadingPlan:
    """Read a plan's file."""
    return parse_plan(decoding.read_text(path), str(path))
