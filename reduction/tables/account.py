"""What was left of a file that was read: one line for all, and a warning for whatever looks like lost readings."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from reduction.basics.messages import Message, note, warning
from reduction.basics.notation import counted, quoted, some
from reduction.tables.coordinate_headings import SECOND, is_coordinate
from reduction.tables.header import EMPTY_SHEET, SheetHeader
from reduction.tables.layout import Layout, column_keys
from reduction.tables.provenance import PROGRAM_COLUMNS
from reduction.tables.sorting import PassedOver, SheetSorter, number_in

_SAMPLE_ROWS = 200  # by which an unused column or sheet is judged; chosen by judgement
_NEAR_MM = 0.5  # a further setting lies this near the first: far above its error; chosen by judgement
_MOST_LISTED = 8  # columns or sheets in the line
_NOT_WORTH_TELLING = {PassedOver.EMPTY, PassedOver.UNITS}  # unless something else is left too
_DECIMAL = re.compile(r"[-+]?\d+[.,]\d{2,}")
_DERIVED = re.compile(r"mean|mittel|average|средн", re.IGNORECASE)


def _sample(header: SheetHeader) -> list[list[str]]:
    rows = header.grid.rows[header.end : header.end + _SAMPLE_ROWS]
    return [row.cells for row in rows if any(row.cells) and not row.is_comment]


def _unused_columns(header: SheetHeader) -> dict[int, str]:
    """Name the unused columns by their places, but for empty ones without a heading."""
    rows = header.grid.rows[header.end :]
    unused = {}
    for place, key in enumerate(column_keys(header.headings)):
        heading = header.headings[place]
        if header.meanings[place]:
            continue
        if heading or any(any(row.cells[place : place + 1]) for row in rows):
            unused[place] = key
    return unused


def _looks_like_readings(header: SheetHeader, place: int, layout: Layout) -> bool:
    """Tell whether a column has decimals, under the heading of a coordinate or close to those of a used one."""
    rows = [cells for cells in _sample(header) if place < len(cells) and _DECIMAL.fullmatch(cells[place])]
    if not rows or not layout.measured or _DERIVED.search(header.headings[place]):
        return False
    if is_coordinate(header.headings[place]):
        return True
    for used in (used for used, name in enumerate(header.meanings) if name in layout.measured):
        gaps = [abs(number_in(cells[place]) - number_in(cells[used])) for cells in rows if used < len(cells)]
        if 2 * sum(gap < _NEAR_MM for gap in gaps) > len(rows):
            return True
    return False


def _looks_like_table(header: SheetHeader, used: Sequence[SheetHeader], layout: Layout) -> bool:
    """Tell whether a worksheet has rows with as many numbers as a used one's, or readings of any kind."""

    def usual_count(sheet: SheetHeader, number: re.Pattern[str]) -> int:
        counts = Counter(sum(bool(number.fullmatch(cell)) for cell in cells) for cells in _sample(sheet))
        return counts.most_common(1)[0][0] if counts else 0

    if layout.measured and sum(map(is_coordinate, header.headings)) > 1:
        return bool(_sample(header))
    number = _DECIMAL if layout.measured else re.compile(r".*\d.*")
    count = usual_count(header, number)
    return count > 1 and any(abs(count - usual_count(sheet, number)) <= 1 for sheet in used)


def _warnings(headers: Sequence[SheetHeader], layout: Layout, decided: Sequence[str]) -> Iterator[Message]:
    used = [header for header in headers if header.is_used]
    forgotten: dict[str, None] = {}
    for header in used:
        for place, key in _unused_columns(header).items():
            if key not in decided and _looks_like_readings(header, place, layout):
                forgotten[quoted(key)] = None
    if forgotten:
        yield warning(
            f"what looks like readings is not used: {some(list(forgotten), _MOST_LISTED)}. "
            f'Give each column its meaning with --column, such as "HEADING=x1{SECOND}" for a second setting.'
        )
    for header in headers:
        is_lost = header.grid.is_worksheet and header.lacking and not header.left_out
        if is_lost and _looks_like_table(header, used, layout):
            yield warning(
                f"the sheet {quoted(header.grid.name)} looks like the others, but is not read: its header lacks "
                f"{', '.join(header.lacking)}. Head it as they are, or give the meanings with --column."
            )


def _rows_in_comments(sorter: SheetSorter) -> list[str]:
    """List the rows that are comments only because an unused first cell begins with #."""
    header = sorter.header
    if header.meanings[0]:
        return []
    below = (row for row in header.grid.rows[header.end :] if row.is_comment)
    return [str(row.line) for row in below if sum(map(bool, row.cells[1:])) >= max(2, header.known - 1)]


def _listed(noun: str, names: Sequence[str]) -> str:
    return f"the {noun if len(names) == 1 else noun + 's'} {some(names, _MOST_LISTED)}"


def _columns_left(sorters: Sequence[SheetSorter]) -> list[str]:
    """Name the unused columns, each once. Those of the program's own exports need no remark."""
    typed = [sorter.header for sorter in sorters if not set(PROGRAM_COLUMNS) <= set(sorter.header.headings)]
    return list(dict.fromkeys(quoted(key) for header in typed for key in _unused_columns(header).values()))


def _sheets_left(headers: Sequence[SheetHeader]) -> list[str]:
    names = []
    for header in headers:
        if not header.is_used and header.left_out != EMPTY_SHEET:
            name = quoted(header.grid.name or "table at line 1")
            names.append(f"{name} ({header.left_out})" if header.left_out else name)
    return names


def _line(headers: Sequence[SheetHeader], sorters: Sequence[SheetSorter]) -> str:
    """Say what was read and what was left; nothing if all was read."""
    reasons = Counter(reason for sorter in sorters for reason in sorter.passed_over.values())
    columns = _columns_left(sorters)
    sheets = _sheets_left(headers)
    if not (columns or sheets or reasons.keys() - _NOT_WORTH_TELLING):
        return ""
    read_count = sum(sorter.read_count - sorter.unused_count for sorter in sorters)
    parts = [f"Read {counted(read_count, 'row')}"]
    if len(sorters) > 1:
        parts[0] += f" of {len(sorters)} sheets"
    if reasons:
        counts = (f"{count} {reason.value[0 if count == 1 else 1]}" for reason, count in reasons.items())
        parts.append(f"passed over {', '.join(counts)}")
    if columns:
        parts.append(f"did not use {_listed('column', columns)}")
    if sheets:
        parts.append(f"did not use {_listed('sheet', sheets)}")
    return f"{'; '.join(parts)}."


def account_of(
    name: str, headers: Sequence[SheetHeader], sorters: Sequence[SheetSorter], layout: Layout, decided: Sequence[str]
) -> list[Message]:
    """Account for the file called `name`. `decided` are the columns to which a person gave or denied a meaning."""
    messages = list(_warnings(headers, layout, decided))
    for sorter in sorters:
        if lines := _rows_in_comments(sorter):
            where = f"{sorter.header.grid.counted} {some(lines)}"
            messages.append(
                warning(f"a row that begins with # is a comment ({where}). Remove the # if it is to count.")
            )
    if any(sorter.header.plate_from_sheet for sorter in sorters):
        messages.append(note("No column names the plates, so each sheet is taken as one, under the sheet's name."))
    if line := _line(headers, sorters):
        messages.append(note(line))
    return [Message(message.text, message.severity, subject=name) for message in messages]
