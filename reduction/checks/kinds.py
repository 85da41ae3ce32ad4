"""The registry of the kinds of findings: how grave each is, when it is raised, its remedy, and how it is reviewed.

To add a kind, give it a member of `FlagKind` and an entry in `KINDS`, and copy its row into the manual's table of
findings, which a test holds to this file. No other module keeps a list of kinds: each asks `flag.traits`.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, StrEnum


class FlagKind(StrEnum):
    """The kinds that the program raises. Each equals its word in archives, in tables and in `Flag.kind`."""

    DAMAGE = "damage"
    PLACE = "place"
    MIRROR = "mirror"
    CRACK = "crack"
    BENT = "bent"
    GROUP = "group"
    SCALE = "scale"
    DATE = "date"
    ALMANAC = "almanac"
    SIDEREAL_TIME = "sidereal time"
    CYCLE = "cycle"
    RESULT = "result"
    SIGNED = "signed"
    TWIN = "twin"
    STAR = "star"
    ROWS = "rows"
    ORDER = "order"
    POSITION = "position"
    PASSES = "passes"
    LATITUDE = "latitude"
    TIME = "time"
    CATALOGUE = "catalogue"
    LIST = "list"
    SCATTER = "scatter"
    CARRIAGE = "carriage"
    NAMING = "naming"
    BLEMISH = "blemish"
    PULSES = "pulses"
    SKIPPED = "skipped"


class Gravity(IntEnum):
    """The order in which findings are shown, the gravest first."""

    RECORD_DAMAGED = 0
    ALL_STARS_WRONG = 1  # alike, so that the result looks right
    RESULT_IN_DOUBT = 2
    STAR_WRONG = 3
    STAR_OFF = 4
    STAR_LIST = 5
    POORER_RESULT = 6
    DOUBT = 7  # something may be wrong, though no number shows it
    RECORDS = 8


class PlateDetail(Enum):
    """The detail of a plate that a finding calls into question."""

    NIGHT = "night"
    GROUP = "group"
    SIDEREAL_TIME = "sidereal time"
    INSTRUMENT = "instrument"


@dataclass(frozen=True, kw_only=True)
class KindTraits:
    """All that depends on a finding's kind. `raised_if` and `remedy` are the manual's words, at the default limits."""

    gravity: Gravity
    raised_if: str
    remedy: str
    detail: PlateDetail | None = None
    # The star's images are at fault, so its z_m and t_m are no evidence of anything else.
    image_fault: bool = False
    # A star's finding rests on its listed place and on the night, so its acceptance lapses when those change.
    rests_on_sky: bool = False
    # The finding is raised from what is on record, with no reduction, so its acceptance rests on less (`basis.py`).
    of_the_records: bool = False
    # Excluding the star from that one result answers the finding. Excluding it from both answers every finding.
    moot_without_time: bool = False
    moot_without_latitude: bool = False
    # The finding is about a star on all its plates, and is only shown with one of them.
    of_many_plates: bool = False

    @property
    def spoils_all_stars(self) -> bool:
        """Whether the fault is in the plate's inputs, so that none of its stars can be trusted."""
        return self.gravity is Gravity.ALL_STARS_WRONG


KINDS: dict[str, KindTraits] = {
    FlagKind.DAMAGE: KindTraits(
        gravity=Gravity.RECORD_DAMAGED,
        raised_if="The plate was recovered incomplete from a damaged archive",
        remedy="Compare it with a backup or the ledger",
        of_the_records=True,
    ),
    FlagKind.PLACE: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="The plate does not fit its night, and another on its scan does",
        remedy="Correct the log",
    ),
    FlagKind.MIRROR: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="The stars agree in dU only with t_m reversed, or z_m has the wrong sign throughout, or the odds "
        "are under 300 to 1 either way on a scan whose orientation nobody has settled",
        remedy="Say how the plate lay",
    ),
    FlagKind.CRACK: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="The images on one side of a line are shifted together",
        remedy="Look at the line; confirm it or draw it",
    ),
    FlagKind.BENT: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="The picture is stretched, skewed, tilted or distorted, and the stars determine that poorly",
        remedy="Calibrate with a grid, or add a turned scan",
    ),
    FlagKind.GROUP: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="Most stars belong to another group, or miss their places",
        remedy="Correct the group or the names",
        detail=PlateDetail.GROUP,
    ),
    FlagKind.SCALE: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="c is 0.3% off the instrument's",
        remedy="Check the dpi, the unit and the instrument",
        detail=PlateDetail.INSTRUMENT,
    ),
    FlagKind.DATE: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="φ or dU does not fit the station's usual value, or the neighbouring nights",
        remedy="Correct the night or the clock reading",
        detail=PlateDetail.NIGHT,
    ),
    FlagKind.ALMANAC: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="S_0 and the places are on different equinoxes",
        remedy="Take S_0 from the almanac of the places; with modern places, leave it out",
        detail=PlateDetail.SIDEREAL_TIME,
    ),
    FlagKind.SIDEREAL_TIME: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="S_0 is not that of the night",
        remedy="Correct it from the almanac of the places",
        detail=PlateDetail.SIDEREAL_TIME,
    ),
    FlagKind.CYCLE: KindTraits(
        gravity=Gravity.ALL_STARS_WRONG,
        raised_if="Every z_m is too large or too small by one factor",
        remedy="Correct the instrument's cycle, or calibrate the scanner",
        detail=PlateDetail.INSTRUMENT,
    ),
    FlagKind.RESULT: KindTraits(
        gravity=Gravity.RESULT_IN_DOUBT,
        raised_if="Reviewed stars with faulty images still move φ by 0.3″ or dU by 0.03 s",
        remedy="Mend them, or exclude them from both",
    ),
    FlagKind.SIGNED: KindTraits(
        gravity=Gravity.RESULT_IN_DOUBT,
        raised_if="The result is not the one that was signed",
        remedy="Sign it again",
    ),
    FlagKind.TWIN: KindTraits(
        gravity=Gravity.RESULT_IN_DOUBT,
        raised_if="The archive may hold the plate twice, or two merged copies disagree",
        remedy="Remove or correct one",
        of_the_records=True,
    ),
    FlagKind.STAR: KindTraits(
        gravity=Gravity.STAR_WRONG,
        raised_if="Its z_m is 5″ off, as another star's would be",
        remedy="Rename or exclude it",
        rests_on_sky=True,
    ),
    FlagKind.ROWS: KindTraits(
        gravity=Gravity.STAR_WRONG,
        raised_if="Its rows are exchanged",
        remedy="Number its images again",
        image_fault=True,
        rests_on_sky=True,
    ),
    FlagKind.ORDER: KindTraits(
        gravity=Gravity.STAR_WRONG,
        raised_if="Its images fit only in another order",
        remedy="Number its images again",
        image_fault=True,
    ),
    FlagKind.POSITION: KindTraits(
        gravity=Gravity.STAR_OFF,
        raised_if="One image, or its closure, centre sums, θ or a_x, lies 4.4 σ off, with σ = 6.2 µm a coordinate",
        remedy="Measure the image again",
        image_fault=True,
        moot_without_time=True,
        moot_without_latitude=True,
    ),
    FlagKind.PASSES: KindTraits(
        gravity=Gravity.STAR_OFF,
        raised_if="Its passes differ by 15 µm in a coordinate; 2.3 times that for stars brighter than 6ᵐ",
        remedy="Measure the image again",
        image_fault=True,
        moot_without_time=True,
        moot_without_latitude=True,
        of_the_records=True,
    ),
    FlagKind.LATITUDE: KindTraits(
        gravity=Gravity.STAR_OFF,
        raised_if="Its φ lies 4.4 σ off the median, by the paper's weights",
        remedy="Check its declination, or exclude it from latitude",
        rests_on_sky=True,
        moot_without_latitude=True,
    ),
    FlagKind.TIME: KindTraits(
        gravity=Gravity.STAR_OFF,
        raised_if="Its dU lies 4.4 σ off the median, by the paper's weights",
        remedy="Check its right ascension, or exclude it from time",
        rests_on_sky=True,
        moot_without_time=True,
    ),
    FlagKind.CATALOGUE: KindTraits(
        gravity=Gravity.STAR_LIST,
        raised_if="A star is off on every night",
        remedy="Correct the star list",
        rests_on_sky=True,
        of_many_plates=True,
    ),
    FlagKind.LIST: KindTraits(
        gravity=Gravity.STAR_LIST,
        raised_if="The star list is doubtful in itself",
        remedy="Correct the star list",
        rests_on_sky=True,
        of_the_records=True,
    ),
    FlagKind.SCATTER: KindTraits(
        gravity=Gravity.POORER_RESULT,
        raised_if="The images scatter twice as much as expected",
        remedy="Check the scanner, the numbering and the focus",
    ),
    FlagKind.CARRIAGE: KindTraits(
        gravity=Gravity.POORER_RESULT,
        raised_if="The images scatter more along one axis of the scan, or a star is on only one of two turned scans",
        remedy="Add or complete a turned scan",
        moot_without_time=True,
        moot_without_latitude=True,
    ),
    FlagKind.NAMING: KindTraits(
        gravity=Gravity.DOUBT,
        raised_if="The automatic measurement is unsure of a name or of the numbering",
        remedy="Compare with the observing log",
        of_the_records=True,
    ),
    FlagKind.BLEMISH: KindTraits(
        gravity=Gravity.DOUBT,
        raised_if="An image is largely covered",
        remedy="Look at its mark, or pass it over",
        moot_without_time=True,
        moot_without_latitude=True,
        of_the_records=True,
    ),
    FlagKind.PULSES: KindTraits(
        gravity=Gravity.RECORDS,
        raised_if="Pulses 1 and 3, or 2 and 4, differ by 2 ms",
        remedy="Compare them with the log",
        of_the_records=True,
    ),
    FlagKind.SKIPPED: KindTraits(
        gravity=Gravity.RECORDS,
        raised_if="A star has readings but is skipped without a reason",
        remedy="Take it back, or exclude it with a reason",
        moot_without_time=True,
        moot_without_latitude=True,
        of_the_records=True,
    ),
}

# A script may make a flag of a kind of its own. It ranks first, so that it cannot be overlooked.
_UNKNOWN_KIND = KindTraits(gravity=min(Gravity), raised_if="", remedy="")


def traits_of(kind: str) -> KindTraits:
    """Look a kind up in the registry. An unknown one has the highest gravity and no other trait."""
    return KINDS.get(kind, _UNKNOWN_KIND)


class DoubtTopic(StrEnum):
    """What the automatic measurement can be unsure of. As a flag's `topic` it is stored: never change a value."""

    NO_NAMES = "no names"  # for want of a night or a star list; the sign of t_m is then undecided too
    MIRRORING = "mirroring"
    HALF_TURN = "half turn"
    LIKELY_NAME = "likely name"
    CHANCE_FIT = "chance fit"  # the star passes outside the field, or while the tube was busy
    UNLISTED_STARS = "unlisted stars"
    LATITUDE_OFFSET = "latitude offset"
    OTHER_GROUP = "other group"
    NONE_OF_GROUP = "none of the group"
