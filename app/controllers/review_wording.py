"""What the review page says of a case. `star` is empty where the case is the plate itself."""

from collections.abc import Sequence
from typing import NamedTuple

from app.session.document import lock_on
from reduction.checks.flags import Flag
from reduction.plates.assessment import Summary
from reduction.plates.plate import Decision, Plate
from reduction.plates.review_queue import owed
from widgets.basics.text import moment, sign_off_lines
from widgets.pages.measure import plate_title
from widgets.plate.findings import Line, warning


class DecisionWording(NamedTuple):
    """A decision in words."""

    step: str  # for the history and the Undo menu
    intro: str  # for the dialog that asks for a note


def case_title(plate: Plate, summary: Summary, star: str) -> str:
    """Name a star with its plate, or a plate with its clock reading."""
    parts = [star, plate_title(plate)]
    if not star and summary.clock_s is not None:
        parts.append(f"clock {summary.clock_s:g} s")
    return " · ".join(filter(None, parts))


def reasons_for(plate: Plate, summary: Summary, star: str) -> list[Line]:
    """List why a case is under review, and what has been decided on it."""
    reasons = _open_warnings(summary, star) + _answers(plate, summary, star)
    if not star and (still_to_do := owed(plate)):
        reasons.append(Line(still_to_do, "bad"))
    if plate.removed:
        reasons = [Line(lock_on(plate), "bad")]
    if not reasons:
        quiet = "Nothing is flagged." if star else f"The plate is {summary.state}, and nothing on it awaits review."
        reasons = [Line(quiet, "text")]
    if not star:
        reasons += [Line(text) for text in (*sign_off_lines(summary.signed), *summary.notes)]
    return reasons


def _open_warnings(summary: Summary, star: str) -> list[Line]:
    lines = [warning(flag) for flag in summary.open_flags if flag.star == star]
    if len(lines) > 1:
        lines[0] = lines[0]._replace(text=f"{lines[0].text}  ← A accepts this one alone")
    return lines


def _answers(plate: Plate, summary: Summary, star: str) -> list[Line]:
    """List the warnings that are answered, and then the verdict unless it only repeats their acceptance."""
    decision = plate.decisions.get(star, Decision())
    accepted = {
        acceptance.key: f"Accepted by {acceptance.who}, {moment(acceptance.when)}. {acceptance.note}"
        for acceptance in decision.accepted
    }
    answered = [flag for flag in summary.flags if flag.star == star and flag not in summary.open_flags]
    lines = [Line(f"{flag.text} {accepted.get(flag.key, '')}".strip()) for flag in answered]
    if decision.who and (decision.no_time or decision.no_lat or not accepted):
        verdict = f"{decision.verdict.capitalize()} by {decision.who}, {moment(decision.when)}. {decision.note}"
        lines.append(Line(verdict, "text"))
    return lines


def decision_wording(star: str, decision: Decision, to_accept: Sequence[Flag], who: str) -> DecisionWording:
    """Word the acceptance of the first of the warnings `to_accept`, or without any the decision's verdict."""
    subject = star or "The plate"
    if not to_accept:
        intro = f"{subject} will be {decision.verdict}, under the name {who}."
        return DecisionWording(f"{subject} {decision.verdict}", intro)
    first, *others = to_accept
    intro = f"{first}\n\nThis warning will be accepted, under the name {who}."
    if others:
        intro += f" {len(others)} more will still await review."
    return DecisionWording(f"{subject}: accepted “{first.text}”", intro)
