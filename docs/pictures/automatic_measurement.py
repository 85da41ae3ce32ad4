"""Draws each stage of the automatic measurement, as the program's own functions do it on one simulated plate."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from reduction.plates.frames import Frame
from reduction.scan.figure_centring import PlacesToCentre, centre_figures, centre_places, new_deblender
from reduction.scan.figure_naming import NamedFigures, hopeful_figures, likely_listed_figures, name_stars
from reduction.scan.finding.detection import detect_spots
from reduction.scan.finding.plate_figures import PlateFigures, refit
from reduction.scan.finding.plate_scan import PlateScan
from reduction.scan.finding.search import find_pattern
from reduction.scan.finding.spots import DetectedSpots
from reduction.scan.listed import search_listed_places, trial_places
from reduction.simulation.plates import simulate_plate
from reduction.simulation.scans import render_scan
from reduction.simulation.wear import Wear
from reduction.sky.observation import Observation
from reduction.sky.programme import bundled_stars
from reduction.sky.stars import StarList
from reduction.tube.readings import Array

DPI = 1200
SCAN_SIZE_MM = (38.0, 16.0)
FAINT_STAR = 4
FAINT_MAG = 12.3  # so faint that the first stages miss the star
CLOUDED_STAR = 7
SHRINK = 2  # the pictures are drawn at the scan's size, and then shrunk
CAPTION_HEIGHT = 56
BLUE, RED, GREEN, INK = "#1565c0", "#c62828", "#1b7a3d", "#17191c"
OUTLINE = [0, 2, 1, 3, 0]  # images 1, 3, 2, 4 go round a figure


class Sheet:
    """A picture with a caption beneath it, on which marks are drawn in the picture's own pixels."""

    def __init__(self, picture: Image.Image, caption: str) -> None:
        self.image = Image.new("RGB", (picture.width, picture.height + CAPTION_HEIGHT), "white")
        self.image.paste(picture)
        self.pen = ImageDraw.Draw(self.image)
        self.write((picture.width / 2, picture.height + CAPTION_HEIGHT / 2), f"Simulated plate. {caption}", INK)

    def ring(self, xy: Array, radius: float, colour: str) -> None:
        """Draw a circle."""
        self.pen.ellipse([*(xy - radius), *(xy + radius)], outline=colour, width=3)

    def path(self, xy: Array, colour: str, width: int = 2) -> None:
        """Draw a line through [point, xy], leaving out the points that are NaN."""
        self.pen.line(xy[~np.isnan(xy[:, 0])].ravel().tolist(), fill=colour, width=width)

    def cross(self, xy: Array, reach: float, colour: str) -> None:
        """Draw an upright cross."""
        for arm in np.eye(2) * reach:
            self.path(np.array([xy - arm, xy + arm]), colour, width=3)

    def write(self, middle: tuple[float, float], text: str, colour: str, size: int = 28) -> None:
        """Write a line of text about its middle."""
        self.pen.text(middle, text, colour, ImageFont.load_default(size), anchor="mm")

    def save(self, stage: str) -> None:
        """Write the picture into this folder, with few colours."""
        small = self.image.reduce(SHRINK).quantize(48, Image.Quantize.MAXCOVERAGE, kmeans=3)
        small.save(Path(__file__).with_name(f"automatic-{stage}.png"), optimize=True)


def simulated_scan() -> tuple[PlateScan, Observation]:
    """Make a dusty plate with three unlisted stars, one very faint star and one that cloud has hidden."""
    plate = simulate_plate(Observation(date(1973, 10, 4), 24, stars=bundled_stars()), 5)
    observation = replace(plate.observation, group=None, stars=StarList("the plate's own", plate.stars))
    stars = list(plate.stars)
    stars[FAINT_STAR] = replace(stars[FAINT_STAR], mag=FAINT_MAG)
    scan = render_scan(
        replace(plate, stars=tuple(stars)),
        seed=3,
        dpi=DPI,
        turn_deg=91,
        size_mm=SCAN_SIZE_MM,
        bits=8,
        grain=0.04,
        dust=400,
        scratches=2,
        unlisted=3,
        clouded=[stars[CLOUDED_STAR].name],
        wear=Wear(mould=2),
    )
    return PlateScan(scan.pixels, Frame("simulated", dpi_x=DPI, dpi_y=DPI), observation.instrument), observation


def paler(scan: PlateScan) -> Image.Image:
    """Show the scan with a lighter ground, so that marks stand out."""
    return Image.fromarray((scan.pixels * (225 / np.median(scan.pixels))).clip(0, 255).astype(np.uint8))


def draw_spots(scan: PlateScan, detected: DetectedSpots) -> None:
    """Ring every spot."""
    sheet = Sheet(paler(scan), f"{len(detected.dark)} dark spots (blue) and {len(detected.bright)} bright ones (red).")
    for spots, colour in ((detected.dark, BLUE), (detected.bright, RED)):
        for xy_px in spots.xy_px:
            sheet.ring(xy_px, 11, colour)
    sheet.save("spots")


def draw_pattern(plate: PlateFigures) -> None:
    """Outline every figure, and mark the centre that they share."""
    likely = plate.figures.star_probability > 0.5
    sheet = Sheet(paler(plate.scan), f"{likely.sum()} likely figures (blue) about their common centre (red).")
    for xy_px in plate.figures.xy_px[likely]:
        sheet.path(xy_px[OUTLINE], BLUE)
    centre_mm = plate.pose.placement.to_frame((plate.scan.instrument.row_mm / 4, 0))
    sheet.cross(plate.scan.frame.to_px(centre_mm), 18, RED)
    sheet.save("pattern")


def draw_centres(plate: PlateFigures) -> None:
    """Enlarge the first image of several stars, from the brightest to the faintest, with its centre and its radius."""
    tiles = 6
    half_px = 11
    zoom = 13
    centred = [plate.spots.centred_image(spot) for spot in plate.figures.members[:, 0]]
    centroids = sorted((image.centroid for image in centred if image), key=lambda c: -(c.radius_px**2) * c.contrast)
    shown = [centroids[index] for index in np.linspace(0, len(centroids) - 1, tiles).astype(int)]

    side = (2 * half_px + 1) * zoom
    sheet = Sheet(Image.new("L", (tiles * side, side)), "Six images with their centres and radii at half contrast.")
    picture = paler(plate.scan)
    for tile, centroid in enumerate(shown):
        centre_px = np.array([centroid.x_px, centroid.y_px])
        left, top = np.round(centre_px).astype(int) - half_px
        cutout = picture.crop((left, top, left + 2 * half_px + 1, top + 2 * half_px + 1))
        sheet.image.paste(cutout.resize((side, side), Image.Resampling.NEAREST), (tile * side, 0))
        sheet.path(np.array([[tile * side, 0], [tile * side, side]]), "white", width=6)
        on_sheet = (centre_px - (left, top) + 0.5) * zoom + (tile * side, 0)
        sheet.cross(on_sheet, 12, RED)
        sheet.ring(on_sheet, centroid.radius_px * zoom, RED)
    sheet.save("centres")


def draw_names(plate: PlateFigures, named: NamedFigures) -> None:
    """Draw the row 3→1 of each named star with its name, and ring the likely figures that have none."""
    sheet = Sheet(paler(plate.scan), "Named stars with their row from image 3 to 1 (green), and unlisted ones (red).")
    with_names = named.with_names(frame_reversed=False)
    for members, xy_px in zip(named.figures.members, named.figures.xy_px, strict=True):
        if set(members).isdisjoint(with_names.members.ravel()) and not np.isnan(xy_px).any():
            for image_px in xy_px:
                sheet.ring(image_px, 11, RED)
    left_to_right = np.argsort(with_names.xy_px[:, 0, 0])
    for rank, star in enumerate(left_to_right):
        xy_px = with_names.xy_px[star]
        sheet.path(xy_px[[0, 2]], GREEN, width=3)
        for image_px in xy_px:
            sheet.ring(image_px, 11, GREEN)
        label_y = sheet.image.height * (0.3 + 0.08 * (rank % 5))
        box = (xy_px[0, 0] - 72, label_y - 16, xy_px[0, 0] + 72, label_y + 16)
        sheet.pen.rectangle(box, fill="white")
        sheet.write((xy_px[0, 0], label_y), named.stars[star].name, GREEN, size=26)
    sheet.save("names")


def draw_search(scan: PlateScan, trials_px: Array, places: PlacesToCentre) -> None:
    """Dot every place that is tried, and ring those that are worth centring."""
    sheet = Sheet(paler(scan), "The places tried for two missing stars (blue), and those worth centring (red).")
    for xy_px in trials_px.reshape(-1, 2):
        sheet.ring(xy_px, 2, BLUE)
    for xy_px in places.xy_px.reshape(-1, 2):
        sheet.ring(xy_px, 16, RED)
    sheet.save("search")


def main() -> None:
    """Run the stages as `measure.py` does in its first round, and draw after each."""
    scan, observation = simulated_scan()
    detected = detect_spots(scan)
    draw_spots(scan, detected)

    plate = find_pattern(scan, detected)
    assert plate is not None
    draw_pattern(plate)

    deblender = new_deblender(plate)
    plate = refit(centre_figures(plate, likely_listed_figures(plate), deblender))
    draw_centres(plate)

    (named,) = name_stars([plate], observation)
    draw_names(plate, named)

    plate = centre_figures(plate, hopeful_figures(plate, named), deblender)
    places = search_listed_places(plate, named, named.missing_stars, observation)
    draw_search(scan, trial_places(plate, named, named.missing_stars, observation), places)

    (renamed,) = name_stars([refit(centre_places(plate, places, deblender))], observation)
    if len(named.missing_stars) != 2 or len(renamed.missing_stars) != 1:
        raise SystemExit("The page says that the search finds one of two missing stars. Choose another FAINT_MAG.")


if __name__ == "__main__":
    main()
