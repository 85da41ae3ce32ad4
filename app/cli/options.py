"""The flags that several commands share, and the values that they stand for.

The flags of a plate's options are made from the table in `reduction/sky/options.py`.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, TypeVar

from app.cli.console import say
from reduction.basics.exceptions import InputError
from reduction.plates.scanner_profile import ScannerProfile, read_profile
from reduction.sky.hipparcos import coverage_note
from reduction.sky.observation import RIGOROUS, Observation
from reduction.sky.options import OPTION_BY_FIELD, OPTIONS, Option, OptionKind, OptionScope, options_in
from reduction.sky.programme import BUNDLED_LISTS
from reduction.sky.stars import StarList
from reduction.tube.instrument import Instrument, potsdam, read_instrument

Value = TypeVar("Value")


def encoding_option(parser: ArgumentParser) -> None:
    """Add --encoding."""
    parser.add_argument("--encoding", metavar="NAME", help="of files that are not Unicode, such as windows-1251")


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

    stars = read_stars(arguments.stars, arguments.encoding)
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
