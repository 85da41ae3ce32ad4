"""The order in which the program says things: warnings, the gravest first, and then notes.

A flag is a warning: a person must look before the result is trusted. All else is a note, and needs no answer.
"""

from collections.abc import Iterable

from reduction.basics.messages import Message, note
from reduction.checks.flags import Flag


def rank(flag: Flag) -> int:
    """Give the flag's place in the order of gravity: 0 for the gravest kinds, and for unknown ones.

    A cause ranks as high as the gravest of its symptoms.
    """
    return min([flag.traits.gravity.value, *map(rank, flag.symptoms)])


def spoils_all_stars(flag: Flag) -> bool:
    """Tell whether the fault is in the plate's inputs, so that none of its stars can be trusted."""
    return flag.traits.spoils_all_stars


def ranked(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    """Sort flags, the gravest first. Of equally grave ones a cause comes first, and the others stay in their order."""
    return tuple(sorted(flags, key=lambda flag: (rank(flag), not flag.symptoms)))


def messages(flags: Iterable[Flag], notes: Iterable[str] = ()) -> list[Message]:
    """List what to tell a person: the flags as warnings, the gravest first, and then each note once."""
    return [flag.message for flag in ranked(flags)] + [note(text) for text in dict.fromkeys(notes)]
