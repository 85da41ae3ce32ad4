"""The flags that several commands share, and the values that they stand for.

The flags of a plate's options are made from the table in `reduction/sky/options.py`.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from app.cli.console import say
from reduction.basics.exceptions import InputError
from reduction.basics.notation import DATE_ORDERS, quoted
from reduction.plates.scanner_profile import ScannerProfile, read_profile
from reduction.sky.hipparcos import coverage_note
from reduction.sky.observation import RIGOROUS, Observation
from reduction.sky.options import OPTION_BY_FIELD, OPTIONS, Option, OptionKind, OptionScope, options_in
from reduction.sky.programme import BUNDLED_LISTS
from reduction.sky.stars import StarList
from reduction.tables.plan import CENTURIES, ReadingPlan, read_plan
from reduction.tube.instrument import Instrument, potsdam, read_instrument

Value = TypeVar("Value")


def encoding_option(parser: ArgumentParser) -> None:
    """Add --encoding, and the flags that say how a table is read."""
    parser.add_argument("--encoding", metavar="NAME", help="of files that are not Unicode, such as windows-1251")
    parser.add_argument("--plan", metavar="FILE", action="append", help="a reading plan, as the window saves it")
    parser.add_argument(
        "--column", metavar="HEADING=MEANING", action="append", help="a column's meaning; none leaves it out"
    )
    parser.add_argument("--dates", choices=DATE_ORDERS, help="how dates such as 4/10/1973 are written")
    parser.add_argument("--century", type=int, choices=CENTURIES, help="of years with two digits")


def _given_columns(arguments: Namespace) -> dict[str, str]:
    """Read each --column. It holds for every table of the command that has the heading and knows the meaning."""
    columns = {}
    for text in getattr(arguments, "column", None) or ():
        heading, equals, meaning = text.rpartition("=")
        if not (equals and heading.strip()):
            raise InputError(f'--column: {quoted(text)} must be HEADING=MEANING, such as "Pl.=plate".')
        columns[" ".join(heading.split())] = meaning.strip()
    return columns


def _check_meanings(plan: ReadingPlan, source: str) -> None:
    from reduction.tables.preview import KINDS

    layouts = [kind.layout for kind in KINDS if plan.table in ("", kind.layout.table)]
    for meaning in filter(None, plan.columns.values()):
        if not any(layout.meaning_called(meaning) for layout in layouts):
            needs = " ".join({layout.table: layout.needs for layout in layouts}.values())
            raise InputError(f"{source}: {quoted(meaning)} is no meaning of a column. {needs}")


def plan_of(arguments: Namespace, table: str) -> ReadingPlan:
    """Make the plan for one of a command's tables: that of its --plan, changed by the other flags."""
    plans = {path: read_plan(path) for path in getattr(arguments, "plan", None) or ()}
    flagged = ReadingPlan(columns=_given_columns(arguments))
    for source, given in (*plans.items(), ("--column", flagged)):
        if given.columns:
            _check_meanings(given, source)
    fitting = [plan for plan in plans.values() if plan.table == table]
    fitting = fitting or [plan for plan in plans.values() if not plan.table]
    if len(fitting) > 1:
        raise InputError(f"--plan: {len(fitting)} plans are for the same table ({table}). Give one.")
    plan = fitting[0] if fitting else ReadingPlan()
    kept = {
        key: meaning for key, meaning in plan.columns.items() if meaning not in flagged.columns.values() or not meaning
    }
    return replace(
        plan,
        columns=kept | dict(flagged.columns),
        dates=getattr(arguments, "dates", None) or plan.dates,
        century=getattr(arguments, "century", None) or plan.century,
    )


def plate_options(parser: ArgumentParser, *scopes: OptionScope) -> None:
    """Add the flags of some scopes of a plate's options. Each is None unless it is given."""
    for scope in scopes:
        if scope is OptionScope.STATION:  # its options name files
            encoding_option(parser)
        for option in options_in(scope):
            if option.kind is OptionKind.SWITCH:
                parser.add_argument(option.flag, action="store_const", const=not option.default, help=option.help)
            else:
                parser.add_argument(
                    option.flag,
                    metavar=option.metavar,
                    type=int if option.kind is OptionKind.WHOLE_NUMBER else str,
                    choices=option.choices or None,
                    help=option.help,
                )


def scan_options(parser: ArgumentParser, profile: bool = True) -> None:
    """Add --dpi and, if wanted, --profile."""
    parser.add_argument("--dpi", metavar="N", help="the resolution, in place of the file's")
    if profile:
        parser.add_argument("--profile", metavar="FILE", help="a scanner profile made by 'calibrate'")


def parsed(arguments: Namespace, name: str, parse: Callable[[str], Value]) -> Value | None:
    """Parse the text of a flag, which an error then names. None if it was not given, or the command lacks it."""
    text = getattr(arguments, name, None)
    if text is None:
        return None
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}") from error


def _attribute(option: Option) -> str:
    """Give the name under which argparse keeps an option's flag."""
    return option.flag.removeprefix("--").replace("-", "_")


def given_fields(arguments: Namespace) -> list[str]:
    """Name the options of a plate whose flags were given."""
    return [option.field for option in OPTIONS if getattr(arguments, _attribute(option), None) is not None]


def _value(arguments: Namespace, option: Option) -> Any:
    """Read and check the value of a flag that was given, and that names no file."""
    if option.kind in (OptionKind.DATE, OptionKind.NUMBER, OptionKind.TIME):
        value = parsed(arguments, _attribute(option), option.parse)
    else:
        value = getattr(arguments, _attribute(option))
    option.check(value)
    return value


def instrument_of(arguments: Namespace) -> Instrument:
    """Read the instrument file, or give Potsdam's."""
    if not arguments.instrument:
        return potsdam()
    return read_instrument(arguments.instrument, getattr(arguments, "encoding", None))


def _stars_of(arguments: Namespace, instrument: Instrument) -> StarList:
    if arguments.stars is None or arguments.stars in BUNDLED_LISTS:
        if coverage := coverage_note(instrument):
            say([coverage])
        return BUNDLED_LISTS[arguments.stars or "hipparcos"](instrument)
    if arguments.stars == "none":
        return StarList()
    from reduction.tables.star_list import read_stars

    stars = read_stars(arguments.stars, arguments.encoding, plan=plan_of(arguments, "stars"))
    say(stars.notes)  # its warnings come with the plates that they concern
    return stars


def observation_of(arguments: Namespace) -> Observation:
    """Make the observation that the flags describe. What was not given has its default."""
    instrument = instrument_of(arguments)
    given = [OPTION_BY_FIELD[field] for field in given_fields(arguments)]
    values = {option.field: _value(arguments, option) for option in given if option.kind is not OptionKind.FILE}
    observation = Observation(stars=_stars_of(arguments, instrument), instrument=instrument, **values)
    if observation.affine and observation.method != RIGOROUS:
        raise InputError("--affine needs --method rigorous.")
    return observation


def profile_of(arguments: Namespace) -> ScannerProfile | None:
    """Read the scanner profile, if one is given."""
    return read_profile(arguments.profile) if arguments.profile else None
