import gzip
import struct
import zlib
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from reduction.basics.exceptions import InputError
from reduction.scan.pixels import stored
from reduction.scan.pixels.mapping import release
from reduction.scan.pixels.scan_file import ScanInfo, checksum, dpi_doubt, read_scan, scan_dpi, scan_info

GREY = np.random.default_rng(1).integers(100, 65000, (37, 53), dtype=np.uint16)
BYTES = (GREY >> 8).astype(np.uint8)
COLOUR = np.dstack([GREY - 30, GREY + 10, GREY + 20])  # whose mean is GREY
RAMP = np.add.outer(np.arange(37), 3 * np.arange(53)).astype(np.uint8)  # which JPEG keeps well
LAYOUTS = [
    {},
    {"byteorder": ">", "bigtiff": True, "rowsperstrip": 5},
    {"compression": "lzw", "predictor": True, "rowsperstrip": 5},
    {"compression": "zlib", "tile": (16, 32), "byteorder": ">"},
    {"tile": (16, 16)},
]


@pytest.fixture(autouse=True, scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "BLOCK_PIXELS", 300)
        yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.dat"


def assert_pixels(path, wanted):
    pixels = read_scan(path).pixels
    np.testing.assert_array_equal(pixels, wanted, strict=True)
    assert pixels.flags.c_contiguous and pixels.flags.writeable and pixels.dtype.isnative


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_tiff_in_grey_and_colour_keeps_depth_and_stored_order(path, layout):
    tifffile.imwrite(path, GREY, extratags=[(274, "H", 1, 6)], **layout)
    assert_pixels(path, GREY)
    tifffile.imwrite(path, np.dstack([COLOUR, 0 * GREY]), photometric="rgb", **layout)
    assert_pixels(path, GREY)
    tifffile.imwrite(path, np.moveaxis(COLOUR, 2, 0), photometric="rgb", planarconfig="separate", **layout)
    assert_pixels(path, GREY)
    assert scan_info(path) == ScanInfo(53, 37, 16, None, None, GREY.min() - 30, GREY.max() + 20)


@pytest.mark.parametrize(("values", "bits"), [(BYTES, 8), (GREY, 16), (GREY >> 4, 12)])
def test_white_is_zero(path, values, bits):
    tifffile.imwrite(path, values, photometric="miniswhite", bitspersample=bits)
    assert read_scan(path).bits == bits
    assert_pixels(path, 2**bits - 1 - values)
    assert scan_info(path).max == values.max()


def test_one_bit(path):
    for kind in ("TIFF", "PNG"):
        Image.fromarray(BYTES > 99).save(path, kind)
        assert_pixels(path, (BYTES > 99).astype(np.uint8))
        assert repr(scan_info(path).max) == "1"


def test_palettes(path):
    falling = 255 - np.arange(256)
    tifffile.imwrite(path, BYTES, colormap=np.tile(257 * falling, (3, 1)).astype(np.uint16))
    assert_pixels(path, 257 * (255 - BYTES.astype(np.uint16)))
    image = Image.fromarray(BYTES)
    image.putpalette(np.repeat(falling, 3).tolist())
    image.save(path, "PNG")
    assert_pixels(path, 255 - BYTES)


@pytest.mark.parametrize("subifds", [None, 1])
def test_a_thumbnail_comes_first(path, subifds):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(BYTES[:9, :9], subfiletype=1, resolution=(72, 72), subifds=subifds)
        tiff.write(GREY, resolution=(2400, 4800))
    assert_pixels(path, GREY)
    assert scan_dpi(path) == (2400, 4800)


def test_a_thumbnail_is_never_taken_for_a_scan_that_is_cut_off(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(BYTES[:9, :9])
        tiff.write(GREY)
    with tifffile.TiffFile(path) as tiff:
        second = tiff.pages[1].offset
    for end in (second, second + 1, second + 30):
        (cut := path.with_name("cut.tif")).write_bytes(path.read_bytes()[:end])
        with pytest.raises(InputError, match="cut off"):
            read_scan(cut)


@pytest.mark.parametrize(("unit", "dpi"), [("INCH", (1000, 500)), ("CENTIMETER", (2540, 1270)), ("NONE", (None, None))])
def test_tiff_resolution(path, unit, dpi):
    tifffile.imwrite(path, GREY, resolution=(1000, 500), resolutionunit=unit)
    assert scan_dpi(path) == dpi


def test_jpeg_inside_tiff(path):
    tifffile.imwrite(path, np.dstack([RAMP] * 3), compression="jpeg", rowsperstrip=16)
    np.testing.assert_allclose(read_scan(path).pixels, RAMP, atol=3)


def png_chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


@pytest.mark.parametrize(
    ("values", "wanted"), [(BYTES, BYTES), (GREY, GREY), (COLOUR, GREY), (np.dstack([GREY, GREY[::-1]]), GREY)]
)
def test_png_keeps_depth_and_ignores_gamma(path, values, wanted):
    data = bytes(imagecodecs.png_encode(values))
    path.write_bytes(data[:33] + png_chunk(b"gAMA", struct.pack(">I", 70000)) + data[33:])
    assert_pixels(path, wanted)
    assert scan_dpi(path) == (None, None)


def test_png_resolution_and_damage(path):
    Image.fromarray(BYTES).save(path, "PNG", dpi=(2400, 1200))
    assert scan_dpi(path) == (2400, 1200)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        read_scan(path)


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize(
    ("tags", "options", "dpi"),
    [
        ({}, {}, (None, None)),
        ({}, {"dpi": (2400, 1200)}, (2400, 1200)),
        ({282: 1000, 283: 500, 296: 3}, {}, (2540, 1270)),
    ],
)
def test_jpeg_is_not_turned_and_gets_no_invented_resolution(path, mode, tags, options, dpi):
    exif = Image.Exif()
    exif.update({274: 6, **tags})
    Image.fromarray(RAMP).convert(mode).save(path, "JPEG", quality=98, exif=exif, progressive=mode == "RGB", **options)
    np.testing.assert_allclose(read_scan(path).pixels, RAMP, atol=2)
    assert scan_dpi(path) == dpi


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("values", [GREY, np.moveaxis(COLOUR, 2, 0), GREY[None]], ids=["grey", "colour", "one plane"])
def test_unsigned_fits(path, kind, packed, values):
    fits.HDUList([fits.PrimaryHDU(BYTES[:5, :5]), kind(values)]).writeto(path)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert_pixels(path, GREY)


def test_scaled_fits_with_blank_pixels(path):
    unit = fits.PrimaryHDU(np.array([[-1, 4, 4], [4, 4, -300]], np.int16))
    unit.header.update(BZERO=100.0, BSCALE=0.5, BLANK=-1)
    unit.writeto(path)
    assert_pixels(path, np.float32([[np.nan, 102, 102], [102, 102, -50]]))
    assert scan_info(path) == ScanInfo(3, 2, 16, None, None, -50, 102)


def test_signed_values_become_floats_only_if_one_is_negative(path):
    values = BYTES.astype(np.int16)
    fits.writeto(path, values)
    assert_pixels(path, values.astype(np.uint16))
    values[-1, -1] = -7
    fits.writeto(path, values, overwrite=True)
    assert_pixels(path, values.astype(np.float32))


def test_undefined_floats_stay_undefined(path):
    values = np.full((37, 53), 0.25)
    values[0, :3] = np.nan, np.inf, 1e300
    tifffile.imwrite(path, values)
    values[0, :3] = np.nan
    assert_pixels(path, values.astype(np.float32))


@pytest.mark.parametrize(
    "cards",
    [{"XPIXELSZ": 10, "YPIXELSZ": 20}, {"PIXSIZE1": 10.0, "PIXSIZE2": "20"}, {"SCANRES1": 2540, "SCANRES2": 1270}],
)
def test_fits_resolution(path, cards):
    fits.writeto(path, GREY, fits.Header(cards))
    assert scan_dpi(path) == (2540, 1270)


@pytest.mark.parametrize(
    ("cards", "dpi"),
    [
        (["PIXSIZE1= 10.6", "SCANRES1= 2400"], 2400),
        (["PIXSIZE1= 10.5612", "SCANRES1= 2400"], 25400 / 10.5612),
        (["PIXSIZE1= 15.0", "SCANRES1= 1693"], 25400 / 15),
        (["PIXSIZE1= 21.2", "SCANRES1= 2400"], 25400 / 21.2),
        (["XPIXSZ  = 3.76"], None),
        (["PIXSIZE1= 12,7 / um"], 2000),
        (["SCANRES1= 1200 dpi"], 1200),
        (["PIXSIZE1= small", "SCANRES1= 1200"], 1200),
        (["OBSERVER= 'M\xfcller", "date-obs= 4.10.1973", "NO CARD AT ALL", "SCANRES1= 1200"], 1200),
    ],
)
def test_fits_headers_as_they_are_found(path, cards, dpi):
    fits.writeto(path, GREY)
    data = path.read_bytes()
    written = b"".join(card.encode("latin-1").ljust(80) for card in [*cards, "END"])
    end = data.index(b"END     ")
    path.write_bytes(data[:end] + written + data[end + len(written) :])
    assert_pixels(path, GREY)
    assert scan_dpi(path) == (dpi, None)


def test_a_resolution_that_stands_only_in_the_first_directory(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(BYTES[:5, :5], subfiletype=1, subifds=1, resolution=(2400, 1200))
        tiff.write(GREY)
    assert_pixels(path, GREY)
    assert scan_dpi(path) == (2400, 1200)


@pytest.mark.parametrize("values", [GREY, COLOUR], ids=["grey", "colour"])
def test_a_png_with_a_long_text(path, values):
    data, text = imagecodecs.png_encode(values), png_chunk(b"zTXt", b"XMP\0\0" + zlib.compress(b"x" * 2**21))
    path.write_bytes(data[:33] + text + data[33:-12] + text + data[-12:])
    assert_pixels(path, GREY)


def pnm(values):
    header = f"P{3 + values.ndim}\n# SANE data follows\n53 37\n{np.iinfo(values.dtype).max}\n"
    return header.encode() + values.astype(values.dtype.newbyteorder(">")).tobytes()


@pytest.mark.parametrize(("values", "grey"), [(GREY, GREY), (BYTES, BYTES), (COLOUR, GREY)])
def test_pgm_and_ppm(path, values, grey):
    path.write_bytes(pnm(values))
    assert_pixels(path, grey)
    assert scan_info(path) == ScanInfo(53, 37, 8 * grey.itemsize, None, None, values.min(), values.max())


@pytest.mark.parametrize("layout", [*LAYOUTS, {"byteorder": ">"}, {"rowsperstrip": 5}, {"photometric": 0}], ids=str)
def test_mapped_pixels_are_the_same_and_never_change_the_file(path, layout):
    tifffile.imwrite(path, GREY, resolution=(945, 472.5), resolutionunit="centimeter", **layout)
    before, scan = checksum(path), read_scan(path, mapped=True)
    np.testing.assert_array_equal(scan.pixels, ~GREY if "photometric" in layout else GREY, strict=True)
    assert (scan.dpi_x, scan.dpi_y) == pytest.approx((2400.3, 1200.15))
    release(scan.pixels)
    np.testing.assert_array_equal(scan.pixels, ~GREY if "photometric" in layout else GREY)
    with suppress(ValueError):  # mapped pixels are read-only
        scan.pixels[:] = 0
    assert checksum(path) == before


@pytest.mark.parametrize("values", [GREY, BYTES], ids=["16 bits", "8 bits"])
def test_a_plain_tiff_is_mapped_and_one_that_is_cut_off_is_refused(path, values):
    tifffile.imwrite(path, values, rowsperstrip=5)
    (cut := path.with_name("cut.tif")).write_bytes(path.read_bytes()[:-10])
    assert isinstance(read_scan(path, mapped=True).pixels.base, np.memmap)
    with pytest.raises(InputError, match="cut off"):
        read_scan(cut, mapped=True)


def test_pixels_outlive_their_file(path):
    tifffile.imwrite(path, GREY)
    scan = read_scan(path)
    path.write_bytes(b"")
    np.testing.assert_array_equal(scan.pixels, GREY)


WRITERS = {
    "pgm": lambda path: path.write_bytes(pnm(GREY)),
    "tiff": lambda path: tifffile.imwrite(path, GREY),
    "lzw": lambda path: tifffile.imwrite(path, COLOUR, compression="lzw", rowsperstrip=8),
    "png": lambda path: Image.fromarray(GREY).save(path, "PNG"),
    "colour png": lambda path: path.write_bytes(imagecodecs.png_encode(COLOUR)),
    "jpeg": lambda path: Image.fromarray(BYTES).save(path, "JPEG"),
    "fits": lambda path: fits.writeto(path, GREY, overwrite=True),
    "rice": lambda path: fits.CompImageHDU(GREY).writeto(path, overwrite=True),
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("share", [0.01, 0.3, 0.7])
def test_a_file_that_is_cut_off(path, kind, share):
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    for read in (read_scan, scan_info):
        with pytest.raises(InputError, match=r"scan\.dat .*cut off"):
            read(path)


@pytest.mark.parametrize("kind", WRITERS)
def test_progress_rises_to_one_and_can_cancel(path, kind):
    WRITERS[kind](path)
    shares = []
    read_scan(path, shares.append)
    assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))

    def cancel(share):
        if share:
            raise OSError("cancelled")

    with pytest.raises(OSError, match=r"^cancelled$"):
        read_scan(path, cancel)


@pytest.mark.parametrize("kind", WRITERS)
@given(edits=st.lists(st.tuples(st.integers(0, 260), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_mangled_header_is_read_or_refused_by_name(tmp_path_factory, kind, edits):
    WRITERS[kind](path := tmp_path_factory.getbasetemp() / "mangled")
    data = bytearray(path.read_bytes())
    for at, value in edits:
        data[at] = value
    path.write_bytes(data)
    try:
        assert read_scan(path).pixels.ndim == 2
    except InputError as error:
        assert "mangled" in str(error)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "Cannot read"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_bytes(gzip.compress(b"star,image")), "not a TIFF, PNG, JPEG, FITS or binary PGM"),
        (lambda path: tifffile.imwrite(path, np.dstack([BYTES] * 4), photometric="separated"), "colour model"),
        (lambda path: Image.new("CMYK", (8, 8)).save(path, "JPEG"), "colour model"),
        (lambda path: fits.PrimaryHDU().writeto(path), "without an image"),
        (lambda path: fits.writeto(path, np.zeros((5, 4, 4))), "cube of 5"),
        (lambda path: fits.writeto(path, np.full((4, 4), np.nan)), "no pixel with a value"),
    ],
)
def test_what_is_no_scan(path, write, cause):
    write(path)
    for read in (read_scan, scan_info):
        with pytest.raises(InputError, match=cause):
            read(path)


def test_the_limit_on_pixels_is_ours_and_not_pillows(path):
    def claim(side):
        header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
        path.write_bytes(b"\x89PNG\r\n\x1a\n" + header + png_chunk(b"IDAT", b"") + png_chunk(b"IEND", b""))

    claim(20000)
    assert scan_dpi(path) == (None, None)
    claim(40000)
    with pytest.raises(InputError, match="40000 × 40000 pixels"):
        read_scan(path)


def test_checksum_and_signature(path):
    path.write_bytes(b"abc")
    assert checksum(path) == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180's example


def test_a_resolution_that_cannot_be_true():
    for dpi in ((72, 72), (96, None), (300, 300), (2400, 72), (1e5, 1e5), (600, 4800)):
        assert f"{dpi[0]:g}" in dpi_doubt(*dpi)
    assert [dpi_doubt(*dpi) for dpi in ((1004.57, 1004.57), (2400, 4800), (None, None))] == [None] * 3


def test_a_group_4_fax_tiff(tmp_path):
    """It fixes the lowest versions of tifffile and imagecodecs."""
    black_and_white = np.random.default_rng(0).random((40, 50)) > 0.5
    Image.fromarray(black_and_white).save(tmp_path / "fax.tif", compression="group4")
    assert ((read_scan(tmp_path / "fax.tif").pixels > 0) == black_and_white).all()


@pytest.mark.parametrize(
    "start", [b"II*\0\x10\0\0\0CR\x02\0", b"\0\0\0\x18ftypcrx ", b"FUJIFILMCCD-RAW ", b"IIRO", b"IIU\0", None]
)
def test_a_cameras_raw_file_is_told_how_to_convert(path, start):
    if start:
        path.write_bytes(start + bytes(200))
    else:  # as DNG and NEF are laid out: a preview, with the sensor's mosaic below it
        with tifffile.TiffWriter(path) as tiff:
            tiff.write(np.zeros((8, 8, 3), np.uint8), subfiletype=1, subifds=1)
            tiff.write(np.zeros((64, 64), np.uint16), photometric="cfa")
    with pytest.raises(InputError, match=r"camera's raw file\. Convert it to a 16-bit TIFF"):
        read_scan(path)
