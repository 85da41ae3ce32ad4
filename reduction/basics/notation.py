"""Numbers, angles and dates as people type them, whatever their locale.

Each parser first brings typographic and full-width signs to plain ones, and then tries the known forms in turn. What
could mean two things, such as 04/10/1973, is never guessed: InputError quotes the text and shows a form that is clear.
"""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from reduction.basics.exceptions import InputError

LOWEST_DPI, HIGHEST_DPI = 1, 1e6  # of a resolution that a person gives: these only keep out what is none at all

_SIGNS = {"-": "−‐‑‒–—﹣－", "°": "º˚度", "'": "′’‘´`", '"': "″”“", "h": "ʰ", "m": "ᵐ", "s": "ˢ"}
NARROW = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # from the full-width forms of East Asian keyboards
_PLAIN = NARROW | {ord(fancy): plain for plain, fancies in _SIGNS.items() for fancy in fancies}

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Thousands marks count only where a different decimal mark follows: 1,234 and 1.234 are both a little over one.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \xa0\u2009\u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+", re.ASCII)

_PART = r"(\d+(?:[.,]\d+)?)"
_UNMARKED = re.compile(rf"{_PART}(?: ?: ?| ){_PART}(?:(?: ?: ?| ){_PART})?", re.ASCII)
_IN_ARC = re.compile(rf"(?:{_PART} ?(?:°|deg|d) ?)?(?:{_PART} ?['m] ?)?(?:{_PART} ?[\"s])?", re.ASCII)
_IN_TIME = re.compile(rf"(?:{_PART} ?h ?)?(?:{_PART} ?(?:min|m) ?)?(?:{_PART} ?s)?", re.ASCII)
_SECONDS_IN_PART = (3600, 60, 1)
_SECONDS_OF_TIME_PER_DEGREE, _ARCSEC_PER_DEGREE = 240, 3600
_NEXT_MARK = {"°": "'", "'": '"', "h": "m", "m": "s"}

_LONGEST_TEXT = 100  # no angle or date is longer, and a longer text is not searched
_LONGEST_QUOTATION = 40

_MONTHS = (  # in English, German, French, Spanish and Russian
    "january januar jänner janvier enero января январь",
    "february februar février febrero февраля февраль",
    "march märz maerz mrz mars marzo марта",
    "april avril abril апреля апрель",
    "may mai mayo мая май",
    "june juni juin junio июня июнь",
    "july juli juillet julio июля июль",
    "august août agosto августа",
    "september septembre septiembre сентября сентябрь",
    "october oktober octobre octubre октября октябрь",
    "november novembre noviembre ноября ноябрь",
    "december dezember décembre diciembre декабря декабрь",
)
_WEEKDAY = re.compile(
    r"^(?!dic)(mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? (?=.*\d)"
)  # as a spreadsheet's long date begins
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988}  # the year before each Japanese era's first
_SHORTEST_MONTH = 3  # letters of an abbreviation
_NUMERALS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}
_LATIN_NUMERALS = str.maketrans("ХІ", "XI")
# The orders in which year, month and day are written. Capitals are those of the morning, in a night of two dates.
_FORMS_OF_NAMED_MONTHS = ("ydm", "myd", "dym")
_DATE_FORMS = {
    "day-first": ("dmy", "dDMY", "dmDMY", "dmyDMY", "dym"),
    "month-first": ("mdy", "mdDy", "mdMDY", "mdyMDY", "myd"),
    "year-first": ("ymd", "ymdD", "ymdMD", "ymdYMD", "ydm"),
}
DATE_ORDERS = tuple(_DATE_FORMS)
_DAY = timedelta(days=1)
_A_DATE = "a date such as 1973-10-04 or 4.10.1973"


def quoted(text: str) -> str:
    """Quote a user's text for a message: on one line, and shortened if long."""
    line = " ".join(text.split())
    if len(line) > _LONGEST_QUOTATION:
        line = f"{line[: _LONGEST_QUOTATION - 1]}…"
    return f'"{line}"'


def some(items: Sequence[str], most: int = 5) -> str:
    """List the first few of many for a message, and count the rest."""
    listed = ", ".join(items[:most])
    return f"{listed} and {len(items) - most} more" if len(items) > most else listed


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 plate" or "3 plates"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _number(text: str) -> float | None:
    """Read a number, or give None if the text is none."""
    plain = text.strip()
    if not _NUMBER.fullmatch(plain):  # nearly every cell of a table is plain already
        plain = plain.translate(_PLAIN)
        if grouped := _GROUPED.fullmatch(plain):
            thousands_mark = grouped[1]
            plain = plain.replace(thousands_mark, "")
        if not _NUMBER.fullmatch(plain):
            return None
    value = float(plain.replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large a number.")
    return value


def _refusal(text: str, wanted: str) -> InputError:
    if not text.strip():
        return InputError(f"Nothing is given; expected {wanted}.")
    if text.strip().casefold().lstrip("+-") in ("nan", "inf", "infinity"):
        return InputError(f"{quoted(text)} marks a value that is missing or undefined; expected {wanted}.")
    return InputError(f"{quoted(text)} is not {wanted}.")


def parse_number(text: str) -> float:
    """Read a finite number with a decimal point or a decimal comma."""
    value = _number(text)
    if value is None:
        raise _refusal(text, "a number")
    return value


def _sign_and_rest(text: str) -> tuple[int, str]:
    """Split off the sign, which belongs to the whole of -00 30 00. The rest gets plain marks and spaces."""
    plain = " ".join(text.translate(_PLAIN).lower().replace("''", '"').split())
    plain = re.sub(r"(?<=\d)([°'\"hms])([.,]\d+)$", r"\2\1", plain)  # 24″.8, as in print
    if mark := re.search(r"([°'hm]) ?[\d.,]+$", plain):  # the last mark left off
        plain += _NEXT_MARK[mark[1]]
    sign = -1 if plain.startswith("-") else 1
    return sign, re.sub(r"^[+-] ?", "", plain)


def _seconds(match: re.Match[str] | None, text: str, wanted: str) -> float:
    """Add up a match's three sexagesimal parts, in units of the last."""
    if match is None or not any(match.groups()) or len(text) > _LONGEST_TEXT:
        raise _refusal(text, wanted)
    written = zip(match.groups(), _SECONDS_IN_PART, strict=True)
    parts = [(float(digits.replace(",", ".")), unit) for digits, unit in written if digits]
    if any(value >= 60 for value, _ in parts[1:]):
        raise InputError(f"In {quoted(text)}, minutes and seconds must be less than 60.")
    if any(value % 1 for value, _ in parts[:-1]):
        raise InputError(f"In {quoted(text)}, only the last part may have decimals.")
    return sum(value * unit for value, unit in parts)


def parse_degrees(text: str, *, hours: bool = False) -> float:
    """Read an angle in degrees from 52.4069, 52 24 24.8, 52:24:24,8, 52°24′24.8″ or 21h41m12.6s.

    With `hours`, as for a right ascension, 21:41:12.6 is in time. A plain number is always degrees.
    """
    if len(text.split()) == 1 and (value := _number(text)) is not None:
        return value
    sign, rest = _sign_and_rest(text)
    if match := _UNMARKED.fullmatch(rest):
        in_time = hours
    elif match := _IN_TIME.fullmatch(rest):
        in_time = True
    else:
        match = _IN_ARC.fullmatch(rest)
        in_time = False
    example = "21:41:12.6 or 325.3025" if hours else "52:24:24.8 or 52.4069"
    seconds = _seconds(match, text, f"an angle such as {example}")
    return sign * seconds / (_SECONDS_OF_TIME_PER_DEGREE if in_time else _ARCSEC_PER_DEGREE)


def parse_time_s(text: str) -> float:
    """Read seconds of time from 21:41:12.6, 21 41 12,6, 21h41m12.6s or 52m25.2s. Two unmarked parts are H:M."""
    if _number(text) is not None:
        raise InputError(f"{quoted(text)} could be hours, seconds or degrees. Write it as H:M:S, such as 21:41:12.6.")
    sign, rest = _sign_and_rest(text)
    match = _UNMARKED.fullmatch(rest) or _IN_TIME.fullmatch(rest)
    return sign * _seconds(match, text, "a time such as 21:41:12.6")


def _month(word: str) -> int | None:
    """Read a month's Roman numeral, its name, or an abbreviation that fits no other month."""
    if (numeral := parse_roman(word)) and numeral <= len(_MONTHS):
        return numeral
    months = [month for month, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= _SHORTEST_MONTH and len(months) == 1 else None


def _plain_date(text: str) -> str:
    """Strip a date of what only adorns it, and put hyphens for the East Asian signs of year and month."""
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN)).lower().split())
    plain = re.sub(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$", "", plain)  # spreadsheets add midnight to a date
    plain = re.sub(rf"^({'|'.join(_ERAS)}) ?(\d\d?)(?!\d)", lambda era: str(_ERAS[era[1]] + int(era[2])), plain)
    plain = _WEEKDAY.sub("", plain)
    plain = plain.replace(" de ", " ")  # 4 de octubre de 1973
    plain = re.sub(r"[~〜―\\]| (to|bis|auf|на) ", "/", plain)  # between the two days of a night
    plain = re.sub(r" ?[年月년월] ?", "-", plain)
    return re.sub(r"(?<=\d)(st|nd|rd|th)\b| ?[日일]|( ?г)?\.?$", "", plain)  # what follows a day or a year


def _is_evenly_parted(marks: Sequence[str], has_month_name: bool) -> bool:
    """Tell whether the same mark stands between the parts of a date. Beside a month's name, only - and / count."""
    return len({mark.strip(" .,'" if has_month_name else " ") for mark in marks}) == 1


def _fields(form: str, words: Sequence[str], century: int) -> dict[str, int] | None:
    """Read each word as the field that a form of _DATE_FORMS has in its place. None if a word cannot be that."""
    fields = {}
    for letter, word in zip(form, words, strict=True):
        if not word.isdecimal():
            value = _month(word) if letter in "mM" else None
        elif letter in "yY":
            value = {2: century + int(word), 4: int(word)}.get(len(word))
        else:
            value = int(word) if len(word) <= 2 else None
        if value is None:
            return None
        fields[letter] = value
    return fields


def _evening(fields: Mapping[str, int]) -> date | None:
    """Find the evening from whichever of a night's two days is written in full. None if the other does not adjoin."""
    try:
        if "y" in fields:
            evening = date(fields["y"], fields["m"], fields["d"])
        else:
            evening = date(fields["Y"], fields["M"], fields["D"]) - _DAY
        morning = evening + _DAY
    except (ValueError, OverflowError):
        return None
    wanted = dict(zip("ymdYMD", (*evening.timetuple()[:3], *morning.timetuple()[:3]), strict=True))
    return evening if all(wanted[letter] == value for letter, value in fields.items()) else None


def _suits(form: str, words: Sequence[str], marks: Sequence[str]) -> bool:
    """Tell whether the marks between the words allow a form. `marks[i]` follows `words[i]`."""
    has_month_name = not all(map(str.isdecimal, words))
    if form[0] == "m" and words[0].isdecimal() and "." in marks[0]:  # with points, nobody puts the month first
        return False
    morning_start = next((place for place, letter in enumerate(form) if letter.isupper()), None)
    if morning_start is None:
        has_full_year = len(words[form.index("y")]) == 4
        if form in _FORMS_OF_NAMED_MONTHS:
            return has_month_name and has_full_year
        return has_full_year or _is_evenly_parted(marks, has_month_name)  # 4/5.10 is no day of 1910
    within_dates = [*marks[: morning_start - 1], *marks[morning_start:]]
    is_joined = bool(re.search("[-/]", marks[morning_start - 1]))
    return is_joined and (has_month_name or _is_evenly_parted(within_dates, has_month_name))


@dataclass(frozen=True)
class WrittenDate:
    """What a text may mean as a date, or as the evening of a night of two dates."""

    text: str
    evenings: Mapping[str, date]  # under each of DATE_ORDERS that makes sense of it
    lacks_century: bool
    shape: str  # the same for dates that are written alike, such as n/n/Y

    def refusal(self) -> InputError:
        """Say why the text is not just one date."""
        text = quoted(self.text)
        if self.evenings and self.lacks_century:
            return InputError(f"{text} lacks the century. Write the year in full, as in 1973-10-04.")
        if self.evenings:
            choices = " or ".join(sorted({str(evening) for evening in self.evenings.values()}))
            return InputError(f"{text} is ambiguous. Write {choices}.")
        if re.fullmatch(r"\d{5}", self.text.strip()):
            return InputError(f"{text} may be an MJD or a spreadsheet's day number. Write a date, as in 1973-10-04.")
        parts = re.findall("[nYM]", self.shape)
        if "M" in parts and "Y" not in parts and len(parts) <= 3:
            return InputError(f"{text} lacks the year. Write it in full, as in 1973-10-04.")
        if len(parts) > 3 and re.search("[-/]", self.shape):
            return InputError(f"{text} is not a night of two days that follow each other, such as 4./5.10.1973.")
        if sorted(parts) in (["Y", "n", "n"], ["M", "Y", "n"]):
            return InputError(f"{text} is not a day of the calendar.")
        return _refusal(self.text, _A_DATE)


def written_date(text: str, century: int = 1900) -> WrittenDate:
    """Try a text against each form of a date and of a night. `century` completes a year of two digits."""
    plain = _plain_date(text) if len(text) <= _LONGEST_TEXT else ""
    plain = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", plain)  # 19731004
    pieces = re.split(r"([0-9]+|[^\W\d_]+)", plain)
    words = pieces[1::2]
    marks = pieces[2:-1:2]
    is_well_marked = not (pieces[0] or pieces[-1]) and all(not mark.strip("-/., '") for mark in marks)
    if not is_well_marked or not all(word.isdecimal() or _month(word) for word in words):
        return WrittenDate(text, {}, False, "")
    evenings = {}
    for order, forms in _DATE_FORMS.items():
        for form in forms:
            fields = _fields(form, words, century) if len(form) == len(words) else None
            if fields and _suits(form, words, marks) and (evening := _evening(fields)):
                evenings[order] = evening
    kinds = ["M" if not word.isdecimal() else "Y" if len(word) > 2 else "n" for word in words]
    shape = "".join(kind + mark.strip() for kind, mark in zip(kinds, [*marks, ""], strict=False))
    return WrittenDate(text, evenings, "Y" not in kinds, shape)


def parse_date(text: str) -> date:
    """Read a date from 1973-10-04, 4.10.1973, 4.X.1973, 4 Oct 1973 or 1973年10月4日, or the evening of 4./5.10.1973.

    04/10/1973 is refused, since it could be either month.
    """
    written = written_date(text)
    evenings = set(written.evenings.values())
    if len(evenings) != 1 or written.lacks_century:
        raise written.refusal()
    return evenings.pop()


def parse_roman(text: str) -> int | None:
    """Read a Roman number below 400, or give None. Cyrillic and special letters that look the same will do."""
    plain = unicodedata.normalize("NFKC", text).upper().translate(_LATIN_NUMERALS).removesuffix(".")
    if not plain or not re.fullmatch("C{0,3}(XC|XL|L?X{0,3})(IX|IV|V?I{0,4})", plain):
        return None
    values = [_NUMERALS[letter] for letter in plain]
    return sum(-value if value < following else value for value, following in pairwise([*values, 0]))


def format_hms(seconds: float, decimals: int = 4) -> str:
    """Write seconds of time as 21:41:12.6000. Rounding carries into the minutes and hours."""
    last_digits = round(abs(seconds) * 10**decimals)
    whole_seconds, fraction = divmod(last_digits, 10**decimals)
    whole_minutes, second = divmod(whole_seconds, 60)
    hour, minute = divmod(whole_minutes, 60)
    sign = "-" if seconds < 0 and last_digits else ""
    text = f"{sign}{hour:02}:{minute:02}:{second:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def format_dms(deg: float, decimals: int = 3) -> str:
    """Write degrees as 52:24:24.677."""
    return format_hms(deg * _ARCSEC_PER_DEGREE, decimals)
