"""Phrases that the messages about a series share."""

from dataclasses import replace

from reduction.basics.messages import Message
from reduction.basics.notation import counted
from reduction.tube.readings import Array

_MOST_DATES = 3


def groups_by_date(mjd: Array) -> str:
    """Count some groups and name the first of them, as in "2 groups (MJD 41702.90, 41705.90)"."""
    dates = [f"{day:.2f}" for day in mjd[:_MOST_DATES]]
    if len(mjd) > _MOST_DATES:
        dates.append("…")
    return f"{counted(len(mjd), 'group')} (MJD {', '.join(dates)})"


def concerning(subject: str, message: Message) -> Message:
    """Put a year or an instrument in front of a message's subject."""
    return replace(message, subject=f"{subject}: {message.subject}" if message.subject else subject)
