"""A plate as the archive stores it: small facts in JSON, each under a kind and a key, that change one by one."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from datetime import date
from itertools import starmap
from operator import attrgetter
from typing import Any

from reduction.checks.fixes import Fix, OtherClockReading, OtherNight, Renumbering
from reduction.checks.flags import Flag, Thresholds
from reduction.paper.results import GroupResult, StarResult
from reduction.plates.assessment import Summary
from reduction.plates.frames import Frame
from reduction.plates.plate import Acceptance, Decision, Plate, SignedResult, SignOff, Slot
from reduction.plates.scanner_profile import ScannerProfile
from reduction.sky.observation import Observation
from reduction.sky.stars import Star, StarList
from reduction.tube.instrument import Instrument
from reduction.tube.readings import Reading

Facts = dict[tuple[str, str], str]

SIGNED, REMOVED, PATH = ("plate", "signed"), ("plate", "removed"), "path"

_STAR_ROW = attrgetter(*(field.name for field in fields(StarResult) if field.name != "residuals_um"))
_ENCODER = json.JSONEncoder(default=lambda v: v.isoformat() if isinstance(v, date) else vars(v), sort_keys=True)


def to_json(value: object) -> str:
    """JSON in one fixed spelling, so that equal values give equal text."""
    return _ENCODER.encode(value)


def plate_facts(plate: Plate, digest: Callable[[StarList], str]) -> Facts:
    """Everything but the readings. The star list is named by its digest."""
    whole = {name: getattr(plate, name) for name in ("name", "used", "simulated", "signed", "removed")}
    kinds: dict[str, Mapping[Any, object]] = {
        "plate": whole,
        "observation": vars(plate.observation) | {"stars": digest(plate.observation.stars)},
        "frame": {n: {k: v for k, v in vars(frame).items() if k != PATH} for n, frame in plate.frames.items()},
        PATH: {n: frame.path for n, frame in plate.frames.items()},
        "added": {star: place for place, star in enumerate(plate.added)},
        "skipped": dict.fromkeys(plate.skipped, True),
        "missing": {f"{image} {star}": True for star, image in plate.missing},
        "pulses": plate.pulses,
        "doubts": plate.doubts,
        "unfound": {f"{image} {star}": True for star, image in plate.unfound},
        "notes": plate.notes,
        "decision": plate.decisions,
    }
    return {(kind, str(key)): to_json(value) for kind, values in kinds.items() for key, value in values.items()}


def _date(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _decisions(stored: Mapping[str, Any]) -> dict[str, Decision]:
    return {
        star: Decision(
            **d | {"kinds": tuple(d["kinds"]), "accepted": tuple(Acceptance(**a) for a in d.get("accepted", ()))}
        )
        for star, d in stored.items()
    }


def _sign_off(stored: dict[str, Any] | None) -> SignOff | None:
    if stored is None:
        return None
    limits, results = stored.get("thresholds"), tuple(SignedResult(**r) for r in stored.get("results", ()))
    return SignOff(stored["who"], stored["when"], limits and Thresholds(**limits), results, stored.get("version", ""))


def _flag(stored: dict[str, Any]) -> Flag:
    stored["night"] = _date(stored.get("night"))
    stored["fixes"] = tuple(map(_fix, stored.get("fixes", ())))
    return Flag(**stored)


def _fix(stored: dict[str, Any]) -> Fix:
    """Each kind of fix is known by the name of its field."""
    if "night" in stored:
        return OtherNight(date.fromisoformat(stored["night"]))
    if "clock_s" in stored:
        return OtherClockReading(stored["clock_s"])
    return Renumbering(tuple((present, right) for present, right in stored["moves"]))


def _images(keys: Iterable[str]) -> frozenset[tuple[str, int]]:
    return frozenset((key[2:], int(key[0])) for key in keys)


def _doubt(stored: str | dict[str, Any]) -> Flag:
    """Format 1 kept only the text."""
    return Flag("", "naming", stored) if isinstance(stored, str) else _flag(stored)


def _frame(stored: dict[str, Any], path: str) -> Frame:
    if stored["profile"] is not None:
        stored["profile"] = ScannerProfile.from_dict(stored["profile"])
    return Frame(path=path, **stored)


def plate_from(
    plate_id: int,
    revision: int,
    facts: Facts,
    readings: Mapping[tuple[int, Slot], Reading],
    star_list: Callable[[str], StarList],
) -> Plate:
    """The inverse of `plate_facts`."""
    kinds: dict[str, dict[str, Any]] = {}
    for (kind, key), text in facts.items():
        kinds.setdefault(kind, {})[key] = json.loads(text)
    whole, seen, added = kinds["plate"], kinds["observation"], kinds.get("added", {})
    seen |= {
        "night": _date(seen["night"]),
        "stars": star_list(seen["stars"]),
        "instrument": Instrument(**seen["instrument"]),
    }
    return Plate(
        name=whole["name"],
        observation=Observation(**seen),
        frames=dict(sorted((int(n), _frame(f, kinds[PATH][n])) for n, f in kinds.get("frame", {}).items())),
        readings=readings,
        used=tuple(whole["used"]),
        added=tuple(sorted(added, key=added.__getitem__)),
        skipped=frozenset(kinds.get("skipped", ())),
        missing=_images(kinds.get("missing", ())),
        unfound=_images(kinds.get("unfound", ())),
        notes={int(n): tuple(own) for n, own in kinds.get("notes", {}).items()},
        pulses={star: tuple(four) for star, four in kinds.get("pulses", {}).items()},
        doubts={int(n): tuple(map(_doubt, own)) for n, own in kinds.get("doubts", {}).items()},
        decisions=_decisions(kinds.get("decision", {})),
        signed=_sign_off(whole["signed"]),
        simulated=whole["simulated"],
        removed=whole["removed"],
        id=plate_id,
        revision=revision,
    )


def star_list_json(stars: StarList) -> str:
    """A star list as it goes on record."""
    warnings = {"warnings": stars.warnings} if stars.warnings else {}  # a list of format 1 keeps its digest
    return to_json({"name": stars.name, "stars": stars.stars} | warnings)


def star_list_from(text: str) -> StarList:
    """The inverse of `star_list_json`."""
    stored = json.loads(text)
    return StarList(
        stored["name"], tuple(Star(**star) for star in stored["stars"]), tuple(map(tuple, stored.get("warnings", ())))
    )


def _result_record(result: GroupResult) -> dict[str, Any]:
    """The stars are rows without their fields' names, which is quicker to write and read. They have no residuals."""
    return vars(result) | {"stars": list(map(_STAR_ROW, result.stars))}


def _result(stored: dict[str, Any]) -> GroupResult:
    stored["stars"] = tuple(starmap(StarResult, stored["stars"]))
    return GroupResult(**stored)


def summary_json(summary: Summary) -> str:
    """A summary as it is cached."""
    parts = list(map(_result_record, summary.parts))
    return to_json(vars(summary) | {"result": _result_record(summary.result), "parts": parts})


def summary_from(text: str) -> Summary:
    """The inverse of `summary_json`."""
    stored = json.loads(text)
    stored |= {
        "night": _date(stored["night"]),
        "instrument": Instrument(**stored["instrument"]),
        "result": _result(stored["result"]),
        "parts": tuple(map(_result, stored["parts"])),
        "flags": tuple(map(_flag, stored["flags"])),
        "open_flags": tuple(map(_flag, stored["open_flags"])),
        "decisions": _decisions(stored["decisions"]),
        "signed": _sign_off(stored["signed"]),
        "notes": tuple(stored["notes"]),
        "sums": {name: tuple(pair) for name, pair in stored["sums"].items()},
        "thresholds": Thresholds(**stored["thresholds"]),
        "accepted": tuple(map(tuple, stored["accepted"])),
    }
    return Summary(**stored)
