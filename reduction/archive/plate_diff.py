"""What differs between two snapshots of a plate, fact by fact and reading by reading.

A change is stored as such a difference, so that two windows can work on one plate. They conflict only if both have
changed the same fact or reading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from reduction.archive import codec
from reduction.plates.plate import Plate, Slot, changed
from reduction.tube.readings import Reading

_NOT_SIGNED = "null"  # None, as JSON


class Snapshot(NamedTuple):
    """A plate with its facts as they are stored."""

    plate: Plate
    facts: codec.Facts


@dataclass(frozen=True)
class PlateDiff:
    """The new values of the facts and readings that change. None takes one away."""

    facts: Mapping[codec.FactKey, str | None]
    readings: Mapping[tuple[int, Slot], Reading | None]

    @classmethod
    def between(cls, old: Snapshot, new: Snapshot) -> "PlateDiff":
        """Find what leads from one snapshot to the other."""
        return cls(
            facts={key: new.facts.get(key) for key in changed(old.facts, new.facts)},
            readings={key: new.plate.readings.get(key) for key in changed(old.plate.readings, new.plate.readings)},
        )

    @property
    def is_empty(self) -> bool:
        """Whether nothing changes."""
        return not self.facts and not self.readings

    @property
    def is_substantial(self) -> bool:
        """Whether it changes something that a sign-off vouches for."""
        return bool(self.readings) or any(map(is_signed_for, self.facts))

    @property
    def signs(self) -> bool:
        """Whether it gives the plate a sign-off."""
        return self.facts.get(codec.SIGNED, _NOT_SIGNED) != _NOT_SIGNED

    def conflicts(self, old: Snapshot, current: Snapshot) -> bool:
        """Tell whether this difference from `old` would overwrite, or sign unseen, what others have made `current`."""
        if self.signs and not self.is_substantial and current.plate != old.plate:
            return True
        if any(current.facts.get(key) != old.facts.get(key) for key in self.facts if key != codec.SIGNED):
            return True
        if any(current.plate.readings.get(key) != old.plate.readings.get(key) for key in self.readings):
            return True
        return self._orphans_readings(current.plate)

    def _orphans_readings(self, current: Plate) -> bool:
        """Tell whether it takes away a frame in which others have made readings."""
        frames_gone = {int(key) for (kind, key), text in self.facts.items() if kind == codec.FRAME and text is None}
        return any(frame in frames_gone and (frame, slot) not in self.readings for frame, slot in current.readings)

    def leaving_unsigned(self, is_signed: bool) -> "PlateDiff":
        """Make it give no sign-off, and clear the plate's if that `is_signed`."""
        facts = {key: text for key, text in self.facts.items() if key != codec.SIGNED}
        if is_signed:
            facts[codec.SIGNED] = _NOT_SIGNED
        return replace(self, facts=facts)


def is_signed_for(key: codec.FactKey) -> bool:
    """Tell whether a sign-off vouches for a fact. It does for all but itself, the removal and the scans' paths."""
    kind, _ = key
    return kind != codec.PATH and key not in (codec.SIGNED, codec.REMOVED)
