"""Reading what formats 1 and 2 stored. This is the only module that takes a meaning from a message's words.

Those formats kept some things in words alone: which doubt a doubt is, that a star was withdrawn, that a change was an
import. The words here are copies of what their releases wrote, and never change with the program's own. Those formats
also took an acceptance's fingerprint of a fixed list of facts, which is copied here for the same reason.

No stored row is rewritten. A plate's rows are translated whenever they are read, also in an upgraded, merged or
recovered archive, until `Archive.update` stores the translation along with the plate's next change.
"""

import ast
import hashlib
import json
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from reduction.archive import codec
from reduction.checks.kinds import DoubtTopic, FlagKind
from reduction.plates import history
from reduction.plates.plate import Acceptance, Decision, Plate
from reduction.sky.options import OPTION_BY_FIELD
from reduction.sky.stars import StarList

_WITHDRAWN = " was withdrawn; its readings are kept in the history."  # after a star's name, among a frame's notes
_FROM_TABLE = ("Imported from", "Updated from")  # at the start of a line of history
_LIKELY_NAME = "Its name is likely"
_TOPIC_OF_PLATE_DOUBT = {  # by some of its words; the first that fit
    "the stars have no names": DoubtTopic.NO_NAMES,
    "t_m": DoubtTopic.MIRRORING,
    "may be turned by half": DoubtTopic.HALF_TURN,
    "bright stars are not in the list": DoubtTopic.UNLISTED_STARS,
    "The stars put the latitude": DoubtTopic.LATITUDE_OFFSET,
    "The stars are those of group": DoubtTopic.OTHER_GROUP,
    "None of the stars belongs": DoubtTopic.NONE_OF_GROUP,
}
_KINDS_ONCE_DATE = ("almanac", "sidereal time", "cycle")  # format 1 called these "date" too
_KINDS_OF_THE_SKY = {"star", "rows", "latitude", "time", "catalogue", "list"}

# In its history, format 1 wrote fields and values as Python spells them.
_INSTRUMENT = r"Instrument\(name=.*?, field_arcmin=[^)]*\)"
_VALUE = r"True|False|none|[-+.e\d]+|\([^()]*\)"
_FIELD = r"\w+_s|affine|count_extra|simulated|dpi of frame \d+"
_DETAIL = re.compile(
    rf"(?<=[:,] )(?:instrument (?P<old_instrument>{_INSTRUMENT}) → (?P<new_instrument>{_INSTRUMENT})"
    rf"|(?P<field>{_FIELD}) (?P<old>{_VALUE}) → (?P<new>{_VALUE})"
    r"|(?P<stars>stars)(?= .* → ))"
)
_THRESHOLD = re.compile(r"(?P<field>\w+) (?P<value>[-+.e\d]+)")


def plate_from(
    plate_id: int,
    revision: int,
    facts: codec.ParsedFacts,
    readings: codec.Readings,
    star_list: Callable[[str], StarList],
) -> Plate:
    """Decode a plate of format 1 or 2, as `codec.plate_from` does one of the present format. `facts` are used up."""
    facts["doubts"] = {frame: list(map(_doubt, doubts)) for frame, doubts in facts["doubts"].items()}
    _take_withdrawn_from_notes(facts)
    plate = codec.plate_from(plate_id, revision, facts, readings, star_list)
    return _with_present_bases(plate) if plate.decisions else plate


def _doubt(stored: str | dict[str, Any]) -> dict[str, Any]:
    """Give a doubt its topic. Format 1 kept only the text, and format 2 kept the circumstance as the topic."""
    doubt: dict[str, Any] = {"star": "", "kind": FlagKind.NAMING, "text": stored} if isinstance(stored, str) else stored
    if "circumstance" in doubt:  # it is of format 3, on a damaged plate that has lost the mark of its format
        return doubt
    return doubt | {
        "topic": _topic(doubt["star"], doubt["kind"], doubt["text"]),
        "circumstance": doubt.get("topic", ""),
    }


def _topic(star: str, kind: str, text: str) -> str:
    """Tell which doubt of the automatic measurement this is. Any other keeps its text as a topic that nothing reads."""
    if star:
        return DoubtTopic.LIKELY_NAME if _LIKELY_NAME in text else text
    if kind in (FlagKind.TWIN, FlagKind.DAMAGE):  # they quote names, which may hold any words
        return text
    return next((topic for words, topic in _TOPIC_OF_PLATE_DOUBT.items() if words in text), text)


def _take_withdrawn_from_notes(facts: codec.ParsedFacts) -> None:
    for frame, notes in facts.pop("notes", {}).items():
        for note in notes:
            kind = "withdrawn" if note.endswith(_WITHDRAWN) else "notes"
            facts[kind].setdefault(frame, []).append(note.removesuffix(_WITHDRAWN))


def _with_present_bases(stored: Plate) -> Plate:
    """Give each answer that stands today's fingerprint. A lapsed one keeps its old, which fits nothing."""
    reworded = {star: _with_present_keys(star, decision) for star, decision in stored.decisions.items()}
    plate = replace(stored, decisions=reworded)  # the keys come first, since a fingerprint may cover other decisions

    def present_basis(star: str, kinds: Collection[str], basis: str) -> str:
        stands = basis == _fingerprint(stored, star, kinds)
        return plate.fingerprint(star, kinds) if stands else basis

    decisions = {}
    for star, decision in reworded.items():
        accepted = tuple(
            replace(acceptance, basis=present_basis(star, [acceptance.kind], acceptance.basis))
            for acceptance in decision.accepted
        )
        basis = decision.basis and present_basis(star, decision.kinds, decision.basis)
        decisions[star] = replace(decision, accepted=accepted, basis=basis)
    return replace(stored, decisions=decisions)


def _with_present_keys(star: str, decision: Decision) -> Decision:
    kinds = decision.kinds
    if "date" in kinds:
        kinds = tuple(dict.fromkeys([*kinds, *_KINDS_ONCE_DATE]))
    accepted = tuple(replace(acceptance, key=_present_key(star, acceptance)) for acceptance in decision.accepted)
    return replace(decision, kinds=kinds, accepted=accepted)


def _present_key(star: str, acceptance: Acceptance) -> str:
    """Put the topic into the key of an accepted doubt, which ended with the doubt's text."""
    if not acceptance.key.endswith(f"/{acceptance.text}"):
        return acceptance.key
    return acceptance.key.removesuffix(acceptance.text) + _topic(star, acceptance.kind, acceptance.text)


def _fingerprint(plate: Plate, star: str, kinds: Collection[str]) -> str:
    """Compute the fingerprint of formats 1 and 2, to the last bit."""
    observation = plate.observation
    of_the_sky = not _KINDS_OF_THE_SKY.isdisjoint(kinds)
    facts = _frame_and_reading_facts(plate, star)
    if not star or of_the_sky:
        facts += _sky_facts(plate)
    if not star:
        facts += [observation.group, observation.clock_s, observation.stars.name, observation.instrument.c_mm]
        facts.append(sorted(plate.pulses.items()))
    if "result" in kinds:
        facts += sorted(
            (name, decision.no_time, decision.no_lat, decision.basis, *(answer.basis for answer in decision.accepted))
            for name, decision in plate.decisions.items()
            if name
        )
    if not star or of_the_sky:
        readings = [reading for reading in plate.readings.values() if star in ("", reading.star)]
        facts += sorted({(reading.star, reading.clock_s) for reading in readings if reading.clock_s is not None})
    if star and of_the_sky and (listed := observation.stars.find(star)):
        facts += [listed.ra_deg, listed.dec_deg]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _frame_and_reading_facts(plate: Plate, star: str) -> list[object]:
    frames = [
        (number, frame.dpi_x, frame.dpi_y, frame.mirrored)
        for number, frame in plate.frames.items()
        if number in plate.used
    ]
    readings = [
        ((frame, slot), (reading.x_mm, reading.y_mm) if reading.x_px is None else (reading.x_px, reading.y_px))
        for (frame, slot), reading in plate.readings.items()
        if reading.star == star and frame in plate.used
    ]
    return [*sorted(frames), *sorted(readings)]


def _sky_facts(plate: Plate) -> list[object]:
    observation = plate.observation
    instrument = observation.instrument
    facts: list[object] = [str(observation.night), observation.sidereal_time_s, instrument.lat_deg, instrument.lon_s]
    if observation.old_almanac:
        facts.append("old almanac")
    if instrument.cycle == "sidereal":
        facts.append("sidereal cycle")
    if observation.reversal_error_arcsec:
        facts.append(observation.reversal_error_arcsec)
    return facts


def has_doubt(plate: Plate, text: str) -> bool:
    """Tell whether format 2 stored a doubt with this text, which then became its topic."""
    return any(doubt.topic == text for doubts in plate.doubts.values() for doubt in doubts)


def was_from_table(what: str) -> bool:
    """Tell by its line of history whether a change of format 1 or 2 stored what a table said."""
    return what.startswith(_FROM_TABLE)


def reworded(what: str) -> str:
    """Put a line of the history of format 1 into today's words. A line that is already plain stays as it is."""
    if what.startswith("Thresholds: "):
        return _THRESHOLD.sub(_reworded_threshold, what)
    if re.match(r"(Undo: |Redo: )?Details: ", what):
        return _DETAIL.sub(_reworded_detail, what)
    return what


def _reworded_threshold(match: re.Match[str]) -> str:
    phrase = history.THRESHOLD_PHRASES.get(match["field"])
    return phrase.format(match["value"]) if phrase else match.group()


def _reworded_detail(match: re.Match[str]) -> str:
    if match["stars"]:
        return OPTION_BY_FIELD["stars"].label
    with suppress(ValueError, SyntaxError, TypeError):  # a user's own text that only looks like a value
        if match["old_instrument"]:
            old = _instrument_values(match["old_instrument"])
            new = _instrument_values(match["new_instrument"])
            return ", ".join(history.instrument_changes(old, new))
        is_plain_dpi = match["field"].startswith("dpi") and not match["new"].endswith(")")
        if not is_plain_dpi:
            return ", ".join(history.detail_change(match["field"], _value(match["old"]), _value(match["new"])))
    return match.group()


def _value(text: str) -> Any:
    return None if text == "none" else ast.literal_eval(text)


def _instrument_values(text: str) -> dict[str, Any]:
    call = ast.parse(text, mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in getattr(call, "keywords", ())}
