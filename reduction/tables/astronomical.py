"""The astronomers' table formats, through astropy: VOTable, FITS, ECSV, IPAC and the journals' byte-by-byte tables."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from reduction.basics import decoding
from reduction.basics.exceptions import InputError
from reduction.tables.splitting import Record, Sheet

_VOTABLE = re.compile(r"<(\w+:)?VOTABLE[\s>]")
_TEXT_FORMATS = {
    "VOTable": _VOTABLE,
    "ECSV": re.compile(r"\A\W*%ECSV"),
    "IPAC": re.compile(r"^\|.*\n\|[- ]*(char|int|long|double|float|real)\b", re.MULTILINE),
    "CDS": re.compile(r"^Byte-by-byte Description", re.MULTILINE),
}
_SIGNATURE_WITHIN = 100_000  # characters
_FRAME_KEYS = re.compile(r"(ref_?)?epoch|equinox|radesys|radecsys|frame|obstime", re.IGNORECASE)


def is_fits(data: bytes) -> bool:
    """Whether the bytes begin as a FITS file does."""
    return data.startswith(b"SIMPLE  =")


def _cells(column: Any) -> list[str]:
    """A column as text, with every digit. A masked value and an array are no value."""
    import numpy as np

    values = np.asarray(column)
    if values.ndim > 1:
        return [""] * len(values)
    texts = (value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values)
    return [
        "" if masked else text.replace("\xa0", " ").strip()
        for text, masked in zip(texts, np.ma.getmaskarray(column), strict=True)
    ]


def _body(table: Any) -> Iterator[Record]:
    yield from enumerate(map(list, zip(*map(_cells, table.itercols()), strict=True)), 1)


def _unpack_mixins(table: Any) -> None:
    """Turn the columns in which astropy keeps places and times into plain ones."""
    for name, mixin in list(table.columns.items()):
        if hasattr(mixin, "jyear"):
            table[name] = mixin.jyear
        elif hasattr(mixin, "frame"):
            del table[name]
            _unpack_coordinates(mixin, table)


def _unpack_coordinates(coordinates: Any, table: Any) -> None:
    """Add a column for each part of a SkyCoord that the table lacks, described by its frame."""
    from astropy.table import Column

    is_fk4 = coordinates.name.startswith("fk4")
    equinox = None
    if "equinox" in coordinates.frame_attributes:
        equinox = f"B{coordinates.equinox.byear:.3f}" if is_fk4 else f"J{coordinates.equinox.jyear:.3f}"
    description = _system(f"frame {coordinates.name}", equinox, None)

    for name, part in _coordinate_parts(coordinates).items():
        if name not in table.colnames:
            table[name] = Column(part, description=description)

    # An FK4 frame that was given no time has that of its equinox, which says nothing of the places.
    obstime = coordinates.obstime
    if obstime is not None and not (is_fk4 and obstime == coordinates.equinox) and "epoch" not in table.colnames:
        table["epoch"] = obstime.jyear


def _coordinate_parts(coordinates: Any) -> dict[str, Any]:
    """Give the quantities that a SkyCoord really holds; it makes up zeros or ones for the others."""
    coordinates = coordinates.copy()
    velocity = coordinates.data.differentials.get("s")
    coordinates.representation_type = "spherical"
    coordinates.differential_type = "sphericalcoslat"
    if not hasattr(coordinates, "ra"):
        return {}
    parts = {"ra": coordinates.ra, "dec": coordinates.dec}
    if coordinates.distance.unit.physical_type == "length":
        parts["distance"] = coordinates.distance.to("pc")
    components = set(velocity.components) if velocity is not None else set()
    if components - {"d_distance"}:
        parts |= {"pm_ra_cosdec": coordinates.pm_ra_cosdec, "pm_dec": coordinates.pm_dec}
    has_radial = bool(components - {"d_lon", "d_lon_coslat", "d_lat"})
    if has_radial and coordinates.radial_velocity.unit.physical_type == "speed":
        parts["radial_velocity"] = coordinates.radial_velocity.to("km/s")
    return parts


def _sheet(source: str, table: Any, facts: Mapping[str, Any], described: Mapping[str, str] | None = None) -> Sheet:
    """`facts` are the file's keywords, and `described` is what it says of a column beside its description."""
    _unpack_mixins(table)
    if len(table) * len(table.columns) > decoding.MAX_CELLS:
        raise InputError(f"{source} has more than {decoding.MAX_CELLS:,} cells, the limit for a table.")
    infos = {name: column.info for name, column in table.columns.items()}
    metas = {name: info.meta or {} for name, info in infos.items()}
    said = {
        name: f"{info.description or ''}; {(described or {}).get(name, '')}; "
        + _system(*(metas[name].get(f"Coosys{key}") for key in ("System", "Equinox", "Epoch")))  # the Gaia archive's
        for name, info in infos.items()
    }
    preamble = [f"{key} {value}" for key, value in facts.items() if _FRAME_KEYS.fullmatch(str(key))]
    preamble += map(str, table.meta.get("comments", ()))
    units = {name: str(info.unit) for name, info in infos.items() if info.unit is not None and str(info.unit) != "---"}
    ucds = [str(meta.get("ucd", "")) for meta in metas.values()]
    return Sheet(source, (0, table.colnames), list(_body(table)), preamble, units, said, ucds)


def _system(system: Any, equinox: Any, epoch: Any) -> str:
    return " ".join(
        f"{word} {value}," for word, value in (("", system), ("equinox", equinox), ("epoch", epoch)) if value
    )


def _votable(text: str, source: str) -> Iterator[Sheet]:
    from astropy.io import votable

    if re.search(r"<(\w+:)?STREAM[^>]*\bhref", text):
        raise InputError(f"{source} only points to its data. Save the VOTable with the data in it.")
    text = text[next(_VOTABLE.finditer(text)).start() :]  # SIMBAD puts its script above the XML
    document = votable.parse(io.BytesIO(b'<?xml version="1.0"?>' + text.encode()), verify="ignore")
    systems = {s.ID: _system(s.system, s.equinox, s.epoch) for s in document.iter_coosys()}
    for number, element in enumerate(elements := list(document.iter_tables()), 1):
        table = element.to_table(use_names_over_ids=True)
        described = {field.name: systems.get(field.ref, "") for field in element.fields}
        facts = {param.name: param.value for param in element.params}
        if len(set(systems.values())) == 1 and not any(described.values()):
            facts["frame"] = next(iter(systems.values()))
        yield _sheet(f"{source}, table {number}" if len(elements) > 1 else source, table, facts, described)


def _fits(data: bytes, source: str) -> Iterator[Sheet]:
    from astropy.io import fits
    from astropy.table import Table

    with fits.open(io.BytesIO(data)) as units:
        found = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU) and not unit.is_image]
        for number, unit in enumerate(found, 1):
            header, described = unit.header, {}
            if header["NAXIS2"] > min(len(data), decoding.MAX_CELLS):
                raise InputError(f"{source} is cut off or damaged: it states more rows than it can hold.")
            table = Table.read(unit, unit_parse_strict="silent")
            for n, name in enumerate(unit.columns.names, 1):
                described[name] = f"{header.get(f'TCOMM{n}', '')} {header.comments[f'TTYPE{n}']}"
                if name in table.colnames and (ucd := header.get(f"TUCD{n}")):
                    table[name].meta["ucd"] = ucd
            keys = ("RADESYS", "RADECSYS", "EQUINOX", "EPOCH")
            facts = {key: units[0].header[key] for key in keys if key in units[0].header} | table.meta
            yield _sheet(f"{source}, table {number}" if len(found) > 1 else source, table, facts, described)


def _described_text(text: str, kind: str, source: str) -> Iterator[Sheet]:
    from astropy.io import ascii as text_tables

    table = text_tables.read(text.strip("\ufeff\r\n").splitlines(), format=kind.lower(), guess=False)
    keywords = {key: value["value"] for key, value in table.meta.get("keywords", {}).items()} if kind == "IPAC" else {}
    yield _sheet(source, table, table.meta | keywords)


def text_kind(text: str) -> str | None:
    """Which of these formats a text is in, if any."""
    return next((kind for kind, sign in _TEXT_FORMATS.items() if sign.search(text, 0, _SIGNATURE_WITHIN)), None)


def sheets(content: bytes | str, source: str) -> list[Sheet] | None:
    """The tables in a FITS file's bytes, or in a text of one of the other formats; None for any other text."""
    if (kind := "FITS" if isinstance(content, bytes) else text_kind(content)) is None:
        return None
    if isinstance(content, bytes):
        found = _fits(content, source)
    else:
        found = _votable(content, source) if kind == "VOTable" else _described_text(content, kind, source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the services bend the standards in harmless ways
            tables = list(found)
    except InputError:
        raise
    except Exception as error:  # astropy raises errors of every class on a damaged file
        detail = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
        raise InputError(f"{source} is cut off, damaged or an unusual kind of {kind} ({detail}).") from error
    if not tables:
        raise InputError(f"{source} is a {kind} file without a table.")
    return tables
