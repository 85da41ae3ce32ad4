"""What the review page says of a plate, and which buttons it offers for a finding."""

from collections.abc import Sequence
from typing import NamedTuple

from app.session.document import lock_on
from app.session.review import Case
from reduction.checks.fixes import AddTurnedScan, OtherClockReading, OtherNight, Renumbering
from reduction.checks.flags import Flag
from reduction.checks.kinds import FlagKind
from reduction.jobs.mends import Mend
from reduction.plates.assessment import MEASURING, NEW, Assessment, Summary
from reduction.plates.plate import Decision, Plate
from reduction.plates.review_queue import owed
from reduction.tube.geometry import CrackLine
from widgets.basics.text import latitude, moment, number, plate_title, sign_off_lines
from widgets.plate.findings import Line
from widgets.review.finding_cards import Offer

_KEYS_OF_MENDS = {OtherNight: "Shift+N", OtherClockReading: "Shift+C"}
_NAME_STAR = Offer("Name the star… (F2)", "rename_star")
_TURNED_SCAN = Offer("Add the turned scan…", "add_turned_scan")
_DETAILS = Offer("Details… (Ctrl+I)", "details")
_OFFERS_BY_KIND: dict[str, list[Offer]] = {
    FlagKind.ROWS: [Offer("Exchange its rows", "exchange_rows")],
    FlagKind.STAR: [_NAME_STAR],
    FlagKind.PULSES: [Offer("Time pulses…", "pulses")],
    FlagKind.TWIN: [Offer("Remove this plate", "remove_plate")],
    FlagKind.SKIPPED: [Offer("Go to the plate (Ctrl+2)", "page Measure")],
}
_OFFERS_ON_A_SCAN: dict[str, list[Offer]] = {
    FlagKind.MIRROR: [Offer("It is mirrored", "take_mirrored"), Offer("It is right as it is", "confirm_orientation")],
    FlagKind.CRACK: [Offer("See the line (Ctrl+2)", "page Measure"), Offer("Draw another", "draw_crack")],
    FlagKind.BENT: [_TURNED_SCAN, Offer("Apply a scanner profile…", "apply_profile")],
}


class DecisionWording(NamedTuple):
    """A decision in words."""

    step: str  # for the history and the Undo menu
    question: str  # for the bar that asks for a reason or a note


def desk_title(plate: Plate, summary: Summary) -> str:
    """Name a plate with all that is to be compared with the log."""
    clock = "" if summary.clock_s is None else f" · clock {summary.clock_s:g} s"
    return plate_title(plate) + clock


def _is_only_one_of_its_kind(mend: Mend, mends: Sequence[Mend]) -> bool:
    return sum(type(other.fix) is type(mend.fix) for other in mends) == 1


def trial_label(mend: Mend, mends: Sequence[Mend]) -> str:
    """Name a mend's point in the plots, as shortly as tells it from the others."""
    short = {OtherNight: "night", OtherClockReading: "clock"}.get(type(mend.fix), "almanac")
    return short if _is_only_one_of_its_kind(mend, mends) else mend.label


def _mend_offer(mend: Mend, mends: Sequence[Mend]) -> Offer:
    key = _KEYS_OF_MENDS.get(type(mend.fix)) if _is_only_one_of_its_kind(mend, mends) else None
    if len(mends) == 1:
        key = "F"
    gives = [f"φ {latitude(mend.result.lat_deg, 2)}"]
    if mend.result.du_s is not None:
        gives.append(f"dU {number(mend.result.du_s, 3, signed=True)} s")
    title = f"{mend.label} ({key})" if key else mend.label
    return Offer(f"{title}\n{', '.join(gives)}", mend.fix)


def offers_for(plate: Plate, case: Case, mends: Sequence[Mend]) -> list[Offer]:
    """List the buttons that would mend the case's finding, and last the one that accepts it."""
    flag = case.finding
    if flag is None:
        return []
    if flag.kind == FlagKind.SIGNED:
        return [Offer("Sign it again (S)", "sign_off")]
    if lock_on(plate):
        return []
    offers = [_mend_offer(mend, mends) for mend in mends]
    for fix in flag.fixes:
        if isinstance(fix, Renumbering):
            offers.append(Offer("Renumber the images (W)", "swap_images"))
        elif isinstance(fix, AddTurnedScan):
            offers.append(_TURNED_SCAN)
        elif isinstance(fix, CrackLine):
            offers.append(Offer("It is cracked there", fix))
    offers += _OFFERS_BY_KIND.get(flag.kind, [])
    if plate.frames[plate.used[0]].is_scan:
        offers += _OFFERS_ON_A_SCAN.get(flag.kind, [])
    if flag.star:
        which = f"image {case.image_to_remeasure}" if case.image_to_remeasure else "it"
        offers.append(Offer(f"Measure {which} again (R)", "remeasure_blamed"))
    elif flag.traits.detail:
        offers.append(_DETAILS)
    return [*dict.fromkeys(offers), Offer("Accept (A)", "accept")]


def remarks_on(assessment: Assessment) -> list[Line]:
    """List what a sign-off covers besides the result: what is owed or left out, the answered findings, the notes."""
    plate = assessment.plate
    summary = assessment.summary
    obstacles = [lock_on(plate) if plate.removed else "", owed(plate)]
    lines = [Line(text, "bad") for text in obstacles if text]
    lines += [Line(f"Left out: {omission}", "accent") for omission in summary.omissions]
    if not summary.omissions and plate.readings:
        lines.append(Line("Every measured star counts.", "text"))
    lines += [Line(_answered(plate, flag)) for flag in summary.answered_flags]
    return lines + [Line(text) for text in (*sign_off_lines(summary.signed), *summary.notes)]


def _answered(plate: Plate, flag: Flag) -> str:
    text = f"{flag.star or 'The plate'}: {flag.headline}"
    for acceptance in plate.decisions.get(flag.star, Decision()).accepted:
        if acceptance.key == flag.key:
            return f"{text} Accepted by {acceptance.who}, {moment(acceptance.when)}. {acceptance.note}".strip()
    return text


def advice_on(assessment: Assessment | None, case: Case, mends: Sequence[Mend]) -> str:
    """Say what to do next."""
    if assessment is None:
        return "Nothing awaits review. V on the Measure page brings any star here."
    summary = assessment.summary
    if assessment.plate.removed:
        return "Down goes to the next plate."
    if summary.signed and summary.open_flags:
        return "Ctrl+R reopens the plate, so that you can answer its warnings. Down goes to the next plate."
    if summary.signed:
        return "Ctrl+P writes the report, Ctrl+E exports, Ctrl+R reopens the plate. Down goes to the next plate."
    if len(mends) > 1:
        return "Compare with the log, and choose the mend that it confirms. Down leaves the plate for later."
    if mends:
        return "Compare with the log. F takes the mend; A accepts the plate as it is; Down leaves it for later."
    if case.star:
        return "R measures again; X excludes the star, T or L from time or latitude only; A accepts; Right goes on."
    if case.finding:
        return "Mend the cause with a button, or accept it with A. Down leaves the plate for later."
    if summary.state in (NEW, MEASURING):
        return "Ctrl+2 goes on measuring this plate; only then can it be signed off. Down goes to the next plate."
    return "S signs the plate off and goes to the next. A click, or Right, shows a star; Down leaves the plate."


def decision_wording(star: str, decision: Decision, to_accept: Flag | None, who: str) -> DecisionWording:
    """Word the acceptance of a warning, or without one the decision's verdict."""
    subject = star or "The plate"
    if to_accept:
        question = f"Accept “{to_accept.headline}” under the name {who}?"
        return DecisionWording(f"{subject}: accepted “{to_accept.text}”", question)
    why = " Why?" if decision.excludes else ""
    question = f"{subject} will be {decision.verdict}, under the name {who}.{why}"
    return DecisionWording(f"{subject} {decision.verdict}", question)
