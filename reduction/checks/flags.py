"""What a flag is, and the limits that raise one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, NamedTuple

from reduction.basics.exceptions import InputError
from reduction.basics.messages import WHOLE_PLATE, Message, warning
from reduction.checks.fixes import DetailFix, Fix, OtherClockReading, OtherNight
from reduction.checks.kinds import KindTraits, traits_of
from reduction.sky.stars import Star

# Section 7.1: one setting errs by 4.6 µm on a star brighter than 6ᵐ, and by 2.0 µm on others.
_BRIGHT_MAG = 6.0
_BRIGHT_FACTOR = 4.6 / 2.0
_ABSURD_THRESHOLD = 1e6


@dataclass(frozen=True)
class Flag:
    """A warning about a star, or about the plate if `star` is empty: a person must look before the result is trusted.

    `text` is for a person, and no code reads it. It begins with the `headline`, which says in about 70 characters what
    is wrong and where, and goes on with what to do; see `worded`. `background` names the formulas, and holds no advice.

    `size` is the size of the fault in `unit`, and `image` the one most to blame.
    `kind` is a word of the manual's table of findings (`FlagKind`), or a script's own.
    `topic` tells apart flags that agree in star, kind, image and unit.

    `fixes` are the changes that would mend the fault, the likeliest first. `night` and `clock_s` are the likeliest
    night and clock reading among them; give either these or `fixes`, and the other is filled in.
    `circumstance` is the night or the group that a stored doubt calls into question. The doubt lapses when it changes.
    `symptoms` are the findings that this one explains, and that are answered with it; see `plates/symptoms.py`.
    """

    star: str
    kind: str
    text: str
    size: float | None = None
    unit: str = ""
    image: int | None = None
    topic: str = ""
    night: date | None = None
    clock_s: float | None = None
    fixes: tuple[Fix, ...] = ()
    circumstance: str = ""
    headline: str = field(default="", compare=False)
    background: str = field(default="", compare=False)
    symptoms: tuple["Flag", ...] = ()

    @classmethod
    def worded(cls, star: str, kind: str, headline: str, advice: str, **other_fields: Any) -> "Flag":
        """Make a flag from its first sentence and the rest of its text."""
        return cls(star, kind, f"{headline} {advice}", headline=headline, **other_fields)

    def __post_init__(self) -> None:
        # Plain strings, not members of an enumeration, are what tables, Qt and scripts are given.
        object.__setattr__(self, "kind", str(self.kind))
        object.__setattr__(self, "topic", str(self.topic))
        if not self.headline or not self.text.startswith(self.headline):  # as in a script's flag, or an old archive's
            object.__setattr__(self, "headline", self.text)

        fixes = tuple(self.fixes)
        if self.night is not None:
            fixes = _with_likeliest(OtherNight(self.night), fixes)
        if self.clock_s is not None:
            fixes = _with_likeliest(OtherClockReading(self.clock_s), fixes)
        nights = (fix.night for fix in fixes if isinstance(fix, OtherNight))
        clock_readings = (fix.clock_s for fix in fixes if isinstance(fix, OtherClockReading))
        object.__setattr__(self, "fixes", fixes)
        object.__setattr__(self, "night", next(nights, None))
        object.__setattr__(self, "clock_s", next(clock_readings, None))

    @property
    def key(self) -> str:
        """Which of its star's findings this is. It outlasts a change of the wording or of the size."""
        return f"{self.kind}/{self.image or ''}/{self.unit}/{self.topic}"

    @property
    def advice(self) -> str:
        """The text after the headline."""
        return self.text.removeprefix(self.headline).lstrip()

    @property
    def is_ambiguous(self) -> bool:
        """Whether several changes of the plate's details would each mend it, so that only the records can tell."""
        return sum(isinstance(fix, DetailFix) for fix in self.fixes) > 1

    @property
    def traits(self) -> KindTraits:
        """What the registry says of this kind of finding."""
        return traits_of(self.kind)

    @property
    def message(self) -> Message:
        """The flag as a warning about its star, or about `WHOLE_PLATE`."""
        return warning(self.text_with_symptoms, self.star or WHOLE_PLATE)

    @property
    def text_with_symptoms(self) -> str:
        """The text, and then the findings that it explains, for where there is no room to list those apart."""
        explained = [f"{symptom.star or WHOLE_PLATE}: {symptom.headline}" for symptom in self.symptoms]
        return " ".join([self.text, "It also explains these:", *explained]) if explained else self.text

    @property
    def gist(self) -> str:
        """The night or the clock reading that would fit, or else the headline, for a narrow column."""
        fitting = []
        if self.night is not None:
            fitting.append(f"night {self.night}")
        if self.clock_s is not None:
            fitting.append(f"clock {self.clock_s:g}")
        return f"{' or '.join(fitting).capitalize()} would fit" if fitting else self.headline

    def repeats(self, other: "Flag") -> bool:
        """Tell whether two flags are one finding, in whatever words. Without a topic, only the words can tell."""
        if not self.topic:
            return self == other
        return replace(self, text=other.text) == other

    def with_fixes(self, fixes: Iterable[Fix]) -> "Flag":
        """Copy the flag with other fixes, and with the `night` and `clock_s` that go with them."""
        return replace(self, fixes=tuple(fixes), night=None, clock_s=None)

    def __str__(self) -> str:
        return f"{self.star or WHOLE_PLATE}: {self.text}"


def _with_likeliest(fix: Fix, fixes: tuple[Fix, ...]) -> tuple[Fix, ...]:
    """Put a fix in place of the first of its type, or last if there is none."""
    for place, other in enumerate(fixes):
        if type(other) is type(fix):
            return (*fixes[:place], fix, *fixes[place + 1 :])
    return (*fixes, fix)


class FlagsAndNotes(NamedTuple):
    """What a check has to say: warnings, and notes that need no answer."""

    flags: list[Flag]
    notes: list[str]


@dataclass(frozen=True)
class Thresholds:
    """The limits of the checks.

    `pass_um` is the largest difference of two passes in one coordinate. A star is flagged at `sigmas` times its
    expected error, which follows from `position_um`, the error of one image's coordinate, or from the plate's own
    scatter where that is clearly larger. The others are a plate's largest distances from the instrument's c and (φ)
    and from the IERS value of dU.
    """

    pass_um: float = 15.0  # by judgement: about five times the error of the difference of two settings of 2.0 µm
    position_um: float = 6.2  # the paper finds 5.6 to 6.4 µm from the closure and the centre sums
    sigmas: float = 4.4  # benchmarks/flags.py measures the blunders that this catches, and the sound stars it flags
    scale_percent: float = 0.3  # this and the next two are chosen by judgement
    latitude_arcsec: float = 3.0
    du_s: float = 0.15

    def __post_init__(self) -> None:
        for threshold in fields(self):
            if not 0 < getattr(self, threshold.name) < _ABSURD_THRESHOLD:
                raise InputError(f"The threshold {threshold.name} must be a positive number.")

    def pass_limit_um(self, star: Star | None) -> float:
        """Give the tolerance of a double measurement on that star."""
        bright = star is not None and star.mag is not None and star.mag < _BRIGHT_MAG
        return self.pass_um * (_BRIGHT_FACTOR if bright else 1)
