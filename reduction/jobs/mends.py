"""The changes of a plate's details that would mend a finding, each with the result that it gives.

A day moves dU as a tenth of a second of the clock does, so a night and a clock reading often fit alike. Either ends the
warning, but the wrong one leaves φ up to 0.35″ off. So a choice is only ever made by a person, for one plate.
"""

from dataclasses import dataclass, replace

from reduction.basics.exceptions import InputError
from reduction.checks.fixes import DetailFix, OtherAlmanac, OtherClockReading, OtherNight
from reduction.checks.flags import Flag
from reduction.paper.results import GroupResult
from reduction.plates.assessment import Summary, assess
from reduction.plates.detail_fixes import mended, values_of
from reduction.plates.plate import Plate
from reduction.sky.options import OptionValues

_ORDER_SHOWN = (OtherNight, OtherClockReading, OtherAlmanac)  # fixed, so that none seems to be the likelier


@dataclass(frozen=True)
class Mend:
    """A fix with its `label` for a button, the `values` to set, and the `summary` that the plate would then have."""

    fix: DetailFix
    label: str
    values: OptionValues
    summary: Summary

    @property
    def result(self) -> GroupResult:
        """The plate's result under this mend."""
        return self.summary.result


def mends(plate: Plate, flag: Flag) -> list[Mend]:
    """Reduce the plate under each fix of its details. Its stars keep their names, and no scan is read."""
    fixes = [fix for fix in flag.fixes if isinstance(fix, DetailFix)]
    found = []
    for fix in sorted(fixes, key=lambda fix: _ORDER_SHOWN.index(type(fix))):
        summary = assess(replace(plate, observation=mended(plate.observation, fix), signed=None)).summary
        found.append(Mend(fix, _label(fix), values_of(fix), summary))
    return found


def _label(fix: DetailFix) -> str:
    if isinstance(fix, OtherNight):
        return f"Night {fix.night}"
    if isinstance(fix, OtherClockReading):
        return f"Clock reading {fix.clock_s:g}"
    return "Places of an old almanac" if fix.old_almanac else "Places on today's equinox"


def sole_mend(summary: Summary) -> OptionValues:
    """Give the one change of details that mends a plate's gravest such finding. None, or several, is an InputError."""
    for flag in summary.open_flags:
        fixes = [fix for fix in flag.fixes if isinstance(fix, DetailFix)]
        if flag.is_ambiguous:
            raise InputError(
                f"Several mends would fit: {', '.join(sorted(map(_label, fixes)))}. Review it, and choose."
            )
        if fixes:
            return values_of(fixes[0])
    raise InputError("No other night or clock reading would fit.")
