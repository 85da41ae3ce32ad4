"""A plate as the archive stores it: small facts in JSON, each under a kind and a key, that change one by one.

The smaller a fact, the more seldom two windows, or two merged archives, have changed the same one.

To store more, give `Plate`, `Observation`, `Instrument`, `Frame`, `Star`, `Flag`, `Decision` or `Thresholds` a field
with a default, of a type that `json_values` knows. It is then written, and older plates are read with the default. A
field of `Reading` also needs a column; see `rows`. A released program cannot read a field that it does not know, so the
first such change after a release needs a new format in `schema`.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from itertools import starmap
from operator import attrgetter
from typing import Any

from reduction.archive.json_values import field_values, restored, to_json
from reduction.paper.results import GroupResult, StarResult
from reduction.plates.assessment import Summary
from reduction.plates.checksums import FIRST_STAR_FIELDS, later_star_values
from reduction.plates.plate import Plate, Slot, StarImage
from reduction.sky.observation import Observation
from reduction.sky.stars import StarList
from reduction.tube.readings import Reading

FactKey = tuple[str, str]  # a kind, and a key within it
Facts = dict[FactKey, str]  # each as JSON
ParsedFacts = defaultdict[str, dict[str, Any]]  # by kind, and then by key
Readings = Mapping[tuple[int, Slot], Reading]

# The kinds that other modules ask for, and what their keys are.
PLATE = "plate"  # a field of `Plate`
OBSERVATION = "observation"  # a field of `Observation`
FRAME = "frame"  # its number
PATH = "path"  # a frame's number. The path is a fact of its own, since it changes when the archive is copied elsewhere.
PULSES = "pulses"  # a star
DECISION = "decision"  # a star, or "" for the plate

NAME = (PLATE, "name")
USED = (PLATE, "used")
SIGNED = (PLATE, "signed")
REMOVED = (PLATE, "removed")
STARS = (OBSERVATION, "stars")

# The mappings of `Plate` that are stored entry by entry, with the kind of those facts.
_KIND_OF_MAPPING = {
    "pulses": PULSES,
    "doubts": "doubts",
    "notes": "notes",
    "withdrawn": "withdrawn",
    "decisions": DECISION,
    "removals": "removals",
}
_SPLIT_OTHERWISE = ("observation", "frames", "added", "skipped", "missing", "unfound")
_NO_FACTS = ("readings", "id", "revision")
_STORED_WHOLE = [
    field.name for field in fields(Plate) if field.name not in (*_KIND_OF_MAPPING, *_SPLIT_OTHERWISE, *_NO_FACTS)
]
# Every format has stored these. A plate that lacks one is damaged, and must not be read with the default.
_REQUIRED = {
    NAME,
    USED,
    SIGNED,
    REMOVED,
    STARS,
    (PLATE, "simulated"),
    (OBSERVATION, "night"),
    (OBSERVATION, "instrument"),
}

_STAR_RESULT_ROW = attrgetter(*(field.name for field in fields(StarResult) if field.name != "residuals_um"))


def plate_facts(plate: Plate, digest: Callable[[StarList], str]) -> Facts:
    """Encode everything but the readings. The star list is named by its `digest`."""
    frames = {number: field_values(frame) for number, frame in plate.frames.items()}
    paths = {number: frame.pop("path") for number, frame in frames.items()}
    by_kind: dict[str, Mapping[Any, object]] = {
        PLATE: {name: getattr(plate, name) for name in _STORED_WHOLE},
        OBSERVATION: field_values(plate.observation) | {"stars": digest(plate.observation.stars)},
        FRAME: frames,
        PATH: paths,
        "added": {star: place for place, star in enumerate(plate.added)},
        "skipped": dict.fromkeys(plate.skipped, True),
        "missing": _image_facts(plate.missing),
        "unfound": _image_facts(plate.unfound),
        **{kind: getattr(plate, name) for name, kind in _KIND_OF_MAPPING.items()},
    }
    return {(kind, str(key)): to_json(value) for kind, values in by_kind.items() for key, value in values.items()}


def _image_facts(images: Iterable[StarImage]) -> dict[str, bool]:
    return {f"{image} {star}": True for star, image in images}


def _images_from(keys: Iterable[str]) -> frozenset[StarImage]:
    image_and_star = (key.split(" ", 1) for key in keys)
    return frozenset((star, int(image)) for image, star in image_and_star)


def parsed(facts: Facts) -> ParsedFacts:
    """Parse the JSON of a plate's facts. It is a ValueError if one of those that every plate has is missing."""
    if not facts.keys() >= _REQUIRED:
        raise ValueError("A fact is missing.")
    by_kind: ParsedFacts = defaultdict(dict)
    for (kind, key), text in facts.items():
        by_kind[kind][key] = json.loads(text)
    return by_kind


def plate_from(
    plate_id: int, revision: int, facts: ParsedFacts, readings: Readings, star_list: Callable[[str], StarList]
) -> Plate:
    """Decode what `plate_facts` gave. `star_list` gives a list by its digest."""
    stored = {name: value for name, value in facts[PLATE].items() if name in _STORED_WHOLE}
    stored |= {name: facts[kind] for name, kind in _KIND_OF_MAPPING.items()}
    frame_numbers = sorted(facts[FRAME], key=int)
    stored["frames"] = {number: facts[FRAME][number] | {"path": facts[PATH][number]} for number in frame_numbers}
    place_of_added = facts["added"]
    return restored(
        Plate,
        stored,
        observation=restored(Observation, facts[OBSERVATION], stars=star_list(facts[OBSERVATION]["stars"])),
        readings=readings,
        added=tuple(sorted(place_of_added, key=place_of_added.__getitem__)),
        skipped=frozenset(facts["skipped"]),
        missing=_images_from(facts["missing"]),
        unfound=_images_from(facts["unfound"]),
        id=plate_id,
        revision=revision,
    )


def star_list_json(stars: StarList) -> str:
    """Encode a star list. It is kept under the digest of this text, so what a list does not use must not show in it."""
    entries = [{name: getattr(star, name) for name in FIRST_STAR_FIELDS} | later_star_values(star) for star in stars]
    stored: dict[str, object] = {"name": stars.name, "stars": entries}
    if stars.warnings:
        stored["warnings"] = stars.warnings
    return to_json(stored)


def star_list_from(text: str) -> StarList:
    """Decode what `star_list_json` gave."""
    return restored(StarList, json.loads(text))


def summary_json(summary: Summary) -> str:
    """Encode a summary for the cache."""
    results = {"result": _result_values(summary.result), "parts": list(map(_result_values, summary.parts))}
    return to_json(field_values(summary) | results)


def summary_from(text: str) -> Summary:
    """Decode what `summary_json` gave."""
    stored = json.loads(text)
    parts = tuple(map(_result_from, stored["parts"]))
    return restored(Summary, stored, result=_result_from(stored["result"]), parts=parts)


def _result_values(result: GroupResult) -> dict[str, Any]:
    """Give the stars as rows without their fields' names, which is quicker to write and read, and without residuals."""
    return field_values(result) | {"stars": list(map(_STAR_RESULT_ROW, result.stars))}


def _result_from(stored: dict[str, Any]) -> GroupResult:
    return restored(GroupResult, stored, stars=tuple(starmap(StarResult, stored["stars"])))
