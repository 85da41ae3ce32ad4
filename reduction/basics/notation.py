"""Numbers, angles and dates as people type them, whatever their locale.

Each parser first brings typographic and full-width signs to plain ones, and then tries the known forms in turn. What
could mean two things, such as 04/10/1973, is never guessed: InputError quotes the text and shows a form that is clear.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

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
_WEEKDAY = re.compile(r"^(mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?, ")  # as a spreadsheet's long date begins
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988}  # the year before each Japanese era's first
_SHORTEST_MONTH = 3  # letters of an abbreviation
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
    if word in _ROMAN:
        return _ROMAN.index(word) + 1
    months = [month for month, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= _SHORTEST_MONTH and len(months) == 1 else None


def _plain_date(text: str) -> str:
    """Strip a date of what only adorns it, and put hyphens for the East Asian signs of year and month."""
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN)).lower().split())
    plain = re.sub(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$", "", plain)  # spreadsheets add midnight to a date
    plain = re.sub(rf"^({'|'.join(_ERAS)}) ?(\d\d?)(?!\d)", lambda era: str(_ERAS[era[1]] + int(era[2])), plain)
    plain = _WEEKDAY.sub("", plain)
    plain = plain.replace(" de ", " ")  # 4 de octubre de 1973
    plain = re.sub("[~〜]", "/", plain)  # between the two days of a night
    plain = re.sub(r" ?[年月년월] ?", "-", plain)
    return re.sub(r"(?<=\d)(st|nd|rd|th)\b| ?[日일]|( ?г)?\.?$", "", plain)  # what follows a day or a year


def _date_parts(plain: str, text: str) -> tuple[int, int, int]:
    """Find the year, the month and the day in a plain date. `text` is what the person wrote, for a refusal."""
    year_first = re.fullmatch(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)", plain)  # 1973-10-04
    year_first = year_first or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", plain)  # 19731004
    if year_first:
        year, month, day = map(int, year_first.groups())
        return year, month, day
    if day_first := re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", plain):  # 4.10.1973
        day, month, year = map(int, day_first.groups())
        return year, month, day
    if either_first := re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/](\d{4})", plain):  # 24/10/1973 or 10/24/1973
        first, second, year = map(int, either_first.groups())
        month, day = sorted((first, second))
        if 0 < month < day <= len(_MONTHS):
            readings = f"{year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}"
            raise InputError(f"{quoted(text)} is ambiguous. Write {readings}.")
        return year, month, day
    # With a month's name, the parts may stand in any order. Sorted, they are the day, the year and the name.
    words = sorted(re.split(r"[-/., ]+", plain), key=lambda word: (not word.isdecimal(), len(word)))
    named = re.fullmatch(r"(?P<day>\d\d?) (?P<year>\d{4}) (?P<month>\w+)", " ".join(words))
    if named and (named_month := _month(named["month"])):
        return int(named["year"]), named_month, int(named["day"])
    raise _date_refusal(plain, text)


def _date_refusal(plain: str, text: str) -> InputError:
    if re.fullmatch(r"\d\d?[-/. ]+\w+[-/. ]+\d\d", plain):
        return InputError(f"{quoted(text)} lacks the century. Write the year in full, as in 1973-10-04.")
    if re.fullmatch(r"\d{5}", plain):
        cause = "may be an MJD or a spreadsheet's day number"
        return InputError(f"{quoted(text)} {cause}. Write a date, as in 1973-10-04.")
    return _refusal(text, _A_DATE)


def _day(plain: str, text: str) -> date:
    parts = _date_parts(plain, text)
    try:
        return date(*parts)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a day of the calendar.") from None


def _evening(first: str, second: str, text: str) -> date:
    """Find the evening of a night that is written as two dates, of which one may leave out what both share."""

    def numbers(part: str) -> list[int | None]:
        return [int(word) if word.isdecimal() else _month(word) for word in re.findall(r"\w+", part)]

    with suppress(InputError, OverflowError):  # 1974-09-02/03
        morning = _day(first, text) + _DAY
        ending = numbers(second)
        if ending and ending == [morning.year, morning.month, morning.day][-len(ending) :]:
            return morning - _DAY
    with suppress(InputError, OverflowError):  # 31.8./1.9.1974
        evening = _day(second, text) - _DAY
        beginning = numbers(first)
        if beginning and beginning == [evening.day, evening.month, evening.year][: len(beginning)]:
            return evening
    with suppress(InputError):  # Sept. 2/3, 1974
        next_day = re.match(r"\d\d?\b", second)
        if next_day and re.fullmatch(r"[a-z]+\.? \d\d?", first):
            evening = _day(first + second[next_day.end() :], text)
            if int(next_day[0]) == evening.day + 1:
                return evening
    raise InputError(f"{quoted(text)} is not a night of two days that follow each other, such as 4./5.10.1973.")


def parse_date(text: str) -> date:
    """Read a date from 1973-10-04, 4.10.1973, 4.X.1973, 4 Oct 1973 or 1973年10月4日, or the evening of 4./5.10.1973.

    04/10/1973 is refused, since it could be either month.
    """
    if len(text) > _LONGEST_TEXT:
        raise _refusal(text, _A_DATE)
    plain = _plain_date(text)
    halves = re.split(r"\.? ?/ ?|\. ?- ?", plain)
    more_than_one_date = len(re.findall(r"\w+", plain)) > 3  # year, month and day
    if len(halves) == 2 and more_than_one_date:
        return _evening(halves[0], halves[1], text)
    return _day(plain, text)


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
