"""Numbers, angles and dates as people type them, whatever their locale."""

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
_DAY = timedelta(days=1)


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, on one line, and shortened if long."""
    line = " ".join(text.split())
    return f'"{line}"' if len(line) <= 40 else f'"{line[:39]}…"'


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few of many, for a message."""
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 plate" or "3 plates"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def _number(text: str) -> float | None:
    if not _NUMBER.fullmatch(plain := text.strip()):
        plain = plain.translate(_PLAIN)
        if grouped := _GROUPED.fullmatch(plain):
            plain = plain.replace(grouped[1], "")
        if not _NUMBER.fullmatch(plain):
            return None
    if not math.isfinite(value := float(plain.replace(",", "."))):
        raise InputError(f"{quoted(text)} is too large a number.")
    return value


def _refusal(text: str, wanted: str) -> InputError:
    if not text.strip():
        return InputError(f"Nothing is given; expected {wanted}.")
    if text.strip().casefold().lstrip("+-") in ("nan", "inf", "infinity"):
        return InputError(f"{quoted(text)} marks a value that is missing or undefined; expected {wanted}.")
    return InputError(f"{quoted(text)} is not {wanted}.")


def parse_number(text: str) -> float:
    """A finite number with a decimal point or a decimal comma."""
    if (value := _number(text)) is None:
        raise _refusal(text, "a number")
    return value


def _unsigned(text: str) -> tuple[int, str]:
    """The sign, which belongs to the whole of -00 30 00, and the rest with plain marks and spaces."""
    plain = " ".join(text.translate(_PLAIN).lower().replace("''", '"').split())
    plain = re.sub(r"(?<=\d)([°'\"hms])([.,]\d+)$", r"\2\1", plain)  # 24″.8, as in print
    if mark := re.search(r"([°'hm]) ?[\d.,]+$", plain):  # the last mark left off
        plain += {"°": "'", "'": '"', "h": "m", "m": "s"}[mark[1]]
    return -1 if plain.startswith("-") else 1, re.sub(r"^[+-] ?", "", plain)


def _seconds(match: re.Match[str] | None, text: str, wanted: str) -> float:
    """The sum of a match's three sexagesimal parts, in units of the last."""
    if match is None or not any(match.groups()) or len(text) > 100:
        raise _refusal(text, wanted)
    parts = [(float(p.replace(",", ".")), unit) for p, unit in zip(match.groups(), (3600, 60, 1), strict=True) if p]
    if any(value >= 60 for value, _ in parts[1:]):
        raise InputError(f"In {quoted(text)}, minutes and seconds must be less than 60.")
    if any(value % 1 for value, _ in parts[:-1]):
        raise InputError(f"In {quoted(text)}, only the last part may have decimals.")
    return sum(value * unit for value, unit in parts)


def parse_degrees(text: str, *, hours: bool = False) -> float:
    """An angle in degrees from 52.4069, 52 24 24.8, 52:24:24,8, 52°24′24.8″ or 21h41m12.6s.

    With `hours`, as for a right ascension, 21:41:12.6 is in time. A plain number is always degrees.
    """
    if len(text.split()) == 1 and (value := _number(text)) is not None:
        return value
    sign, rest = _unsigned(text)
    if match := _UNMARKED.fullmatch(rest):
        in_time = hours
    else:
        in_time = (match := _IN_TIME.fullmatch(rest)) is not None
        match = match or _IN_ARC.fullmatch(rest)
    example = "21:41:12.6 or 325.3025" if hours else "52:24:24.8 or 52.4069"
    return sign * _seconds(match, text, f"an angle such as {example}") / (240 if in_time else 3600)


def parse_time_s(text: str) -> float:
    """Seconds of time from 21:41:12.6, 21 41 12,6, 21h41m12.6s or 52m25.2s. Two unmarked parts are H:M."""
    if _number(text) is not None:
        raise InputError(f"{quoted(text)} could be hours, seconds or degrees. Write it as H:M:S, such as 21:41:12.6.")
    sign, rest = _unsigned(text)
    return sign * _seconds(_UNMARKED.fullmatch(rest) or _IN_TIME.fullmatch(rest), text, "a time such as 21:41:12.6")


def _month(word: str) -> int | None:
    if word in _ROMAN:
        return _ROMAN.index(word) + 1
    named = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return named[0] if len(word) >= 3 and len(named) == 1 else None


def _plain_date(text: str) -> str:
    """A date without what only adorns it, and with hyphens for the East Asian signs of year, month and day."""
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN)).lower().split())
    plain = re.sub(r"[ t](0?0:00(:00(\.0+)?)?z?|12:00(:00)? am)$", "", plain)  # spreadsheets add midnight to a date
    plain = re.sub(rf"^({'|'.join(_ERAS)}) ?(\d\d?)(?!\d)", lambda era: str(_ERAS[era[1]] + int(era[2])), plain)
    plain = re.sub("[~〜]", "/", _WEEKDAY.sub("", plain).replace(" de ", " "))
    plain = re.sub(r" ?[年月년월] ?", "-", plain)
    return re.sub(r"(?<=\d)(st|nd|rd|th)\b| ?[日일]|( ?г)?\.?$", "", plain)


def _date_parts(plain: str, text: str) -> tuple[int, int, int]:
    if match := re.fullmatch(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)", plain) or re.fullmatch(
        r"((?:19|20)\d\d)(\d\d)(\d\d)", plain
    ):
        return int(match[1]), int(match[2]), int(match[3])
    if match := re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", plain):
        return int(match[3]), int(match[2]), int(match[1])
    if match := re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/](\d{4})", plain):
        (month, day), year = sorted((int(match[1]), int(match[2]))), int(match[3])
        if 0 < month < day <= 12:
            either = f"{year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}"
            raise InputError(f"{quoted(text)} is ambiguous. Write {either}.")
        return year, month, day
    words = sorted(re.split(r"[-/., ]+", plain), key=lambda word: (not word.isdecimal(), len(word)))
    if (match := re.fullmatch(r"(\d\d?) (\d{4}) (\w+)", " ".join(words))) and (named := _month(match[3])):
        return int(match[2]), named, int(match[1])
    if re.fullmatch(r"\d\d?[-/. ]+\w+[-/. ]+\d\d", plain):
        raise InputError(f"{quoted(text)} lacks the century. Write the year in full, as in 1973-10-04.")
    if re.fullmatch(r"\d{5}", plain):
        raise InputError(f"{quoted(text)} may be an MJD or a spreadsheet's day number. Write a date, as in 1973-10-04.")
    raise _refusal(text, "a date such as 1973-10-04 or 4.10.1973")


def _day(plain: str, text: str) -> date:
    parts = _date_parts(plain, text)
    try:
        return date(*parts)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a day of the calendar.") from None


def _evening(first: str, second: str, text: str) -> date:
    """The evening of a night that is written as two dates, of which one may leave out what both share."""

    def numbers(part: str) -> list[int | None]:
        return [int(word) if word.isdecimal() else _month(word) for word in re.findall(r"\w+", part)]

    with suppress(InputError, OverflowError):  # 1974-09-02/03
        morning = _day(first, text) + _DAY
        if (said := numbers(second)) and said == [morning.year, morning.month, morning.day][-len(said) :]:
            return morning - _DAY
    with suppress(InputError, OverflowError):  # 31.8./1.9.1974
        evening = _day(second, text) - _DAY
        if (said := numbers(first)) and said == [evening.day, evening.month, evening.year][: len(said)]:
            return evening
    with suppress(InputError):  # Sept. 2/3, 1974
        if (day := re.match(r"\d\d?\b", second)) and re.fullmatch(r"[a-z]+\.? \d\d?", first):
            evening = _day(first + second[day.end() :], text)
            if int(day[0]) == evening.day + 1:
                return evening
    raise InputError(f"{quoted(text)} is not a night of two days that follow each other, such as 4./5.10.1973.")


def parse_date(text: str) -> date:
    """A date from 1973-10-04, 4.10.1973, 4.X.1973, 4 Oct 1973 or 1973年10月4日, or the evening of 4./5.10.1973.

    04/10/1973 is refused, since it could be either month.
    """
    if len(text) > 100:
        raise _refusal(text, "a date such as 1973-10-04 or 4.10.1973")
    plain = _plain_date(text)
    halves = re.split(r"\.? ?/ ?|\. ?- ?", plain)
    if len(halves) == 2 and len(re.findall(r"\w+", plain)) > 3:
        return _evening(halves[0], halves[1], text)
    return _day(plain, text)


def format_hms(seconds: float, decimals: int = 4) -> str:
    """Seconds of time as 21:41:12.6000. Rounding carries into the minutes and hours."""
    ticks = round(abs(seconds) * 10**decimals)
    whole, fraction = divmod(ticks, 10**decimals)
    text = f"{'-' if seconds < 0 and ticks else ''}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def format_dms(deg: float, decimals: int = 3) -> str:
    """Degrees as 52:24:24.677."""
    return format_hms(deg * 3600, decimals)
