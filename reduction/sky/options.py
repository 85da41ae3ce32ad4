"""The options of a plate: one row for each field of `Observation`, which says how a person gives it and sees it.

The commands' flags, the columns of a log and of the exported readings, the dialogs' fields, the history's words, the
defaults of a new plate and the comparison of a log with an archive all follow from `OPTIONS`. To add an option, give
`Observation` the field with its default, add a row here, and use the field where it has its effect.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from reduction.basics.exceptions import InputError
from reduction.basics.notation import format_hms, parse_date, parse_number, parse_time_s
from reduction.sky.observation import (
    LARGEST_CLOCK_S,
    LARGEST_REVERSAL_ERROR_ARCSEC,
    METHODS,
    PUBLISHED,
    RIGOROUS,
    Observation,
)

OptionValues = Mapping[str, Any]  # values for some of the options, by their fields

_DAY_S = 86400
_LARGEST_TYPED_GROUP = 9999  # chosen by judgement: Potsdam numbered its groups up to 24


class OptionKind(Enum):
    """What an option's value is. That decides the form of its flag, of its cell and of its field in a dialog."""

    DATE = auto()
    WHOLE_NUMBER = auto()
    NUMBER = auto()
    TIME = auto()  # in seconds; a person types H:M:S, and a table has the number
    CHOICE = auto()
    SWITCH = auto()  # yes or no; its flag gives the opposite of the default
    FILE = auto()  # read from a file by code of its own


class OptionScope(Enum):
    """Where an option is asked for. `reduce` and the dialog of one plate take them all."""

    LOG = auto()  # differs from plate to plate: `measure` takes it, and a log has it, as a field of `LogEntry`
    STATION = auto()  # `measure`, `batch` and `import` take it
    METHOD = auto()  # how the readings are reduced: `batch` and `import` take it
    ONE_NIGHT = auto()  # no value could hold for many plates, and a log seldom has it


@dataclass(frozen=True, kw_only=True)
class Option:
    """One field of `Observation`, as a person gives it and sees it."""

    field: str
    kind: OptionKind
    scope: OptionScope
    label: str  # its name within a sentence, as in the history
    unit: str = ""
    flag: str
    metavar: str | None = None
    help: str | None = None
    column: str = ""  # its heading in a log and in the exported readings; a file has none
    caption: str  # beside its field in a dialog
    hint: str = ""  # within that field, while it is empty
    parse: Callable[[str], Any] = parse_number  # reads what a person types; switches, choices and files need none
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    inherited: bool = False  # whether a new plate begins with the value of the plate before it

    @property
    def default(self) -> Any:
        """The value that holds if none is given."""
        return getattr(Observation(), self.field)

    def check(self, value: Any) -> None:
        """Raise InputError if a value is one that no plate can have, or lies beyond the limits."""
        Observation(**{self.field: value})
        if self.limits is None:
            return
        low, high = self.limits
        if not low <= value <= high:
            raise InputError(f"The {self.label} is {value:g}; it must lie between {low:g} and {high:g}.")

    def read(self, text: str) -> Any:
        """Parse and check what a person has typed."""
        value = self.parse(text)
        self.check(value)
        return value

    def shown(self, value: Any) -> str:
        """Put a value into words, with its unit. A star list and an instrument go by their names."""
        if self.kind is OptionKind.FILE:
            return str(value.name) or "none"
        if value is None:
            return "none"
        if self.kind is OptionKind.SWITCH:
            return "yes" if value else "no"
        if self.kind is OptionKind.TIME:
            return format_hms(value)
        if self.kind is OptionKind.NUMBER:
            space = " " if self.unit.isalpha() else ""
            return f"{value:.10g}{space}{self.unit}"
        return str(value)


def _parse_group(text: str) -> int:
    value = parse_number(text)
    if value != int(value) or not 1 <= value <= _LARGEST_TYPED_GROUP:
        raise InputError(f"{text} is not a group's number.")
    return int(value)


# In the order of the dialogs and of the commands' help.
OPTIONS = (
    Option(
        field="night",
        kind=OptionKind.DATE,
        scope=OptionScope.LOG,
        label="night",
        flag="--night",
        metavar="YYYY-MM-DD",
        help="the evening's date",
        column="night",
        caption="Night",
        hint="the evening's date: 1973-10-04 or 4.10.1973",
        parse=parse_date,
    ),
    Option(
        field="clock_s",
        kind=OptionKind.NUMBER,
        scope=OptionScope.LOG,
        label="clock reading",
        unit="s",
        flag="--clock",
        metavar="SECONDS",
        help="the clock reading dt_U",
        column="clock",
        caption="Clock reading, s",
        hint="dt_U in the log, from the pulse to the next UTC second: 0.5118",
        limits=(-LARGEST_CLOCK_S, LARGEST_CLOCK_S),
    ),
    Option(
        field="group",
        kind=OptionKind.WHOLE_NUMBER,
        scope=OptionScope.LOG,
        label="group",
        flag="--group",
        metavar="N",
        help="the group's number",
        column="group",
        caption="Group",
        hint="its number in the star list, if you know it",
        parse=_parse_group,
        limits=(0, 999_999),  # those of a star list's group column
    ),
    Option(
        field="stars",
        kind=OptionKind.FILE,
        scope=OptionScope.STATION,
        label="star list",
        flag="--stars",
        metavar="TABLE",
        help="star list; 'gaia' for the bundled stars with Gaia's motions; or 'none' (default: the bundled Hipparcos)",
        caption="Stars",
        inherited=True,
    ),
    Option(
        field="instrument",
        kind=OptionKind.FILE,
        scope=OptionScope.STATION,
        label="instrument",
        flag="--instrument",
        metavar="FILE",
        help="instrument file (default: Potsdam)",
        caption="Instrument",
        inherited=True,
    ),
    Option(
        field="method",
        kind=OptionKind.CHOICE,
        scope=OptionScope.METHOD,
        label="method",
        flag="--method",
        column="method",
        caption="Method",
        choices=METHODS,
        inherited=True,
    ),
    Option(
        field="affine",
        kind=OptionKind.SWITCH,
        scope=OptionScope.METHOD,
        label="unequal scales and skew solved",
        flag="--affine",
        help="rigorous method: solve for unequal scales and skew",
        column="affine",
        caption="Solve for unequal scales and skew (rigorous method)",
        inherited=True,
    ),
    Option(
        field="count_extra",
        kind=OptionKind.SWITCH,
        scope=OptionScope.METHOD,
        label="extra stars counted",
        flag="--main-only",
        help="leave extra stars out of the means",
        column="count_extra",
        caption="Extra stars count in the means",
        inherited=True,
    ),
    Option(
        field="sidereal_time_s",
        kind=OptionKind.TIME,
        scope=OptionScope.ONE_NIGHT,
        label="sidereal time",
        flag="--sidereal-time",
        metavar="H:M:S",
        help="S_0 at 0h UT of the evening's date (default: ERFA)",
        column="sidereal_time_s",
        caption="Sidereal time S_0",
        hint="from ERFA, unless you give it for 0ʰ UT",
        parse=parse_time_s,
        limits=(-_DAY_S, 2 * _DAY_S),  # a day beyond 0ʰ and 24ʰ, for a value that was not reduced to that range
    ),
    Option(
        field="old_almanac",
        kind=OptionKind.SWITCH,
        scope=OptionScope.METHOD,
        label="almanac before 1984",
        flag="--old-almanac",
        help="S_0 and apparent places are Newcomb's and FK4",
        column="old_almanac",
        caption="Old almanac: the apparent places and S_0 are from one before 1984",
    ),
    Option(
        field="du_near_s",
        kind=OptionKind.NUMBER,
        scope=OptionScope.ONE_NIGHT,
        label="rough dU",
        unit="s",
        flag="--du-near",
        metavar="SECONDS",
        help="a rough dU that settles its whole second (default: IERS)",
        column="du_near_s",
        caption="dU is near, s",
        hint="from the IERS; settles the whole second",
        limits=(-_DAY_S, _DAY_S),
    ),
    Option(
        field="reversal_error_arcsec",
        kind=OptionKind.NUMBER,
        scope=OptionScope.METHOD,
        label="reversal error",
        unit="″",
        flag="--reversal-error",
        metavar="ARCSEC",
        help="the head turned by 180 degrees plus this angle",
        column="reversal_error_arcsec",
        caption="Reversal error ω, ″",
        hint="if measured: the head turned by 180° + ω",
        limits=(-LARGEST_REVERSAL_ERROR_ARCSEC, LARGEST_REVERSAL_ERROR_ARCSEC),
        inherited=True,
    ),
)
OPTION_BY_FIELD = {option.field: option for option in OPTIONS}


def options_in(*scopes: OptionScope) -> list[Option]:
    """List the options of some scopes, in the table's order."""
    return [option for option in OPTIONS if option.scope in scopes]


def implied_by(changes: OptionValues) -> dict[str, Any]:
    """Give the values that other options must take with these changes. Only the rigorous method can be affine."""
    if changes.get("method") == PUBLISHED:
        return {"affine": False}
    if changes.get("affine"):
        return {"method": RIGOROUS}
    return {}
