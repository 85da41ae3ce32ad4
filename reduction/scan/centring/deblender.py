"""Centres the four images of many stars on one scan, and parts those that are blended or partly covered.

Each place first gets a centroid, which needs no model. A centroid is *clean* if its rim is nearly whole and it is as
round as the plate's other images. The clean ones teach the plate's `Emulsion`, and that model is then fitted wherever a
star's centroid is flawed or missing. Last, the two results are reconciled:

- A clean centroid stands, unless the star's other images show that it hides a companion.
- A flawed centroid that agrees with the model gives way to the mean of the two.
- One that disagrees gives way to the model's images, unless it is the less flawed. Then both stand as *rivals*, and the
  caller chooses by the star's other images.

A place only says where to look. Whether there is an image, and where its centre lies, the pixels alone decide. The
model is not used before three images are clean, nor on a star with under two centroids, nor on a very bright star.

A *point* is a place as the complex number x + iy in pixel widths, so that `abs` of a difference is a true distance.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reduction.basics.numerics import median, spread
from reduction.scan.centring.blend_fit import LightPrior
from reduction.scan.centring.blends import Deblended, deblend, measure_log_light, part_pair
from reduction.scan.centring.centroid import Centroid, centroid
from reduction.scan.centring.emulsion import Emulsion
from reduction.scan.centring.emulsion_fit import fit_emulsion
from reduction.scan.pixels.filters import Pixels
from reduction.tube.readings import Array

# Derived: `fit_emulsion` needs a faint, a middling and a bright image.
_FEWEST_CLEAN = 3

# Every number below was chosen by judgement. benchmarks/naming.py measures what they do together.

# Clean and flawed images. An image's *ovality* is the logarithm of its ratio of axes, less the plate's usual one.
_CLEAN_COVERED = 0.12  # the share of a clean image's rim that may be masked
_CLEAN_OVALITY = 0.06  # its ovality is under this
_CLEAN_OVALITY_SPREADS = 3  # or under so many times the plate's scatter
_FLAW_PER_OVALITY = 3  # turns ovality beyond that of a clean image into a share of the rim
_SLIGHT_FLAW = 0.3

# Where the model is used
_FEWEST_CENTROIDS = 2  # of a star's four
_BRIGHT_RADII = 2.0  # times the usual radius: such a star has spikes and a halo, which the model lacks
_FEWEST_PARTED = 2  # of its four places, before a hidden companion is sought at the others
_HARMLESS_DIMMING = 1.5  # a logarithm: a hidden companion so much fainter hardly moves a centre
_LEAST_REACH_RADII = 0.6
_NEIGHBOUR_REACHES = 1.5  # a centroid so many reaches from its place is of a neighbour

# Distances, in radii of an image
_SAME_START_RADII = 0.2  # a centroid is not tried again so near an earlier start
_KNOWN_PLACE_RADII = 0.3  # nor so near a known image
_SAME_CENTROID_RADII = 0.4  # a new centroid so near a known image is that image
_SAME_BLEND_RADII = 0.6  # the model is not tried again so near an earlier try
_SAME_CENTRE_RADII = 0.08  # a centroid and the model agree
_NEAR_CENTRE_RADII = 0.14  # they agree if the centroid's flaw is slight; farther apart, they are not of the same thing
_INSIDE_CLEAN_RADII = 0.7  # an image of the model so near a clean centroid is dropped
_COMPANION_RADII = 2.5  # a second image so near a place is a companion
_OVERLAP_RADII = 0.9  # an image of the model replaces the flawed images so near it


class _Place(NamedTuple):
    """Where one image of a star is sought, and the centroid that was found there."""

    point: complex
    centroid: Centroid | None


class _CentroidTry(NamedTuple):
    start: complex
    result: Centroid | None


class _ModelTry(NamedTuple):
    point: complex
    knew_light: bool


class Deblender:
    """Centres images on one scan, and remembers them, so that no place is worked on twice.

    `images` only grows, so an image's number stays the same; `is_current` tells which have been replaced since.
    `unresolved` holds the images that are two stars, too close to be parted.
    """

    def __init__(self, pixels: Pixels, mm_per_px: Array, dark: bool) -> None:
        self.pixels = pixels
        self.dark = dark
        self.images: list[Centroid] = []
        self.unresolved: set[Centroid] = set()
        self._mm_per_px = float(mm_per_px[0])
        self._aspect = float(mm_per_px[1] / mm_per_px[0])
        self._replaced: set[Centroid] = set()
        self._modelled: dict[Centroid, Centroid | None] = {}  # the model's images, each with the centroid it disputes
        self._clean: set[Centroid] = set()
        self._usual_log_elongation = 0.0
        self._emulsion: Emulsion | None = None
        self._centroid_tries: list[_CentroidTry] = []
        self._model_tries: list[_ModelTry] = []
        self._pair_tries: set[Centroid] = set()

    def centre_stars(self, places_px: Array, radius_mm: Array, reach_mm: float, light_error: float) -> None:
        """Centre what lies at each [star, image, xy], and add it to `images`.

        `radius_mm` is the rough radius of each star's images, and `reach_mm` how far beside its image a place may lie.
        `light_error` is how much the logarithm of the light differs between the images of one star.
        """
        points = (places_px @ (1, 1j * self._aspect)).tolist()
        radii_px = (radius_mm / self._mm_per_px).tolist()
        reach_px = reach_mm / self._mm_per_px
        stars = [
            [self._centre_place(point, radius_px, reach_px) for point in star_points]
            for star_points, radius_px in zip(points, radii_px, strict=True)
        ]
        self._select_clean()
        if len(self._clean) < _FEWEST_CLEAN:
            return
        bright_radius_px = _BRIGHT_RADII * median(np.array([image.radius_px for image in self._clean]))
        for places, radius_px in zip(stars, radii_px, strict=True):
            self._deblend_star(places, radius_px, bright_radius_px, light_error)
            self._part_hidden_companion(places, radius_px, light_error)

    def is_current(self, image: Centroid) -> bool:
        """Tell whether an image still stands, or the model has replaced it."""
        return image not in self._replaced

    def flaw(self, image: Centroid) -> float:
        """Rate an image from 0 to 1: the share of its rim that is covered, or what its wrong shape amounts to."""
        ovality = 0.0 if image in self._modelled else abs(math.log(image.elongation) - self._usual_log_elongation)
        return min(max(image.covered, _FLAW_PER_OVALITY * (ovality - _CLEAN_OVALITY)), 1.0)

    def rivals(self) -> list[tuple[int, int]]:
        """List pairs of numbers in `images` that are two readings of the same pixels, of which at most one is right."""
        numbers = {image: number for number, image in enumerate(self.images)}
        return [(numbers[image], numbers[rival]) for image, rival in self._modelled.items() if rival in numbers]

    # Step 1: centroids

    def _centre_place(self, point: complex, radius_px: float, reach_px: float) -> _Place:
        """Find the centroid of one place. One too far off is of a neighbour, in whose flank the image may lie."""
        image = self._centroid_near(point, radius_px, reach_px)
        farthest_px = _NEIGHBOUR_REACHES * max(reach_px, _LEAST_REACH_RADII * radius_px)
        if image and abs(self._point(image) - point) < farthest_px:
            return _Place(point, image)
        return _Place(point, None)

    def _centroid_near(self, point: complex, radius_px: float, reach_px: float) -> Centroid | None:
        """Give the image at or beside a point, from earlier work if possible."""
        if known := self._nearest(self.images, point, _KNOWN_PLACE_RADII * radius_px):
            return known
        for earlier in self._centroid_tries:
            if abs(earlier.start - point) < _SAME_START_RADII * radius_px:
                return earlier.result
        image = centroid(
            self.pixels,
            point.real,
            point.imag / self._aspect,
            dark=self.dark,
            reach_px=reach_px,
            aspect=self._aspect,
            radius_px=radius_px,
            tries=1,
        )
        if image:
            image = self._add_centroid(image)
        self._centroid_tries.append(_CentroidTry(point, image))
        return image

    def _add_centroid(self, image: Centroid) -> Centroid:
        """Keep a centroid, unless it is known or the model has dealt with its pixels. Return it, or the known image."""
        point = self._point(image)
        if known := self._nearest(self.images, point, _SAME_CENTROID_RADII * image.radius_px):
            return known
        if not self._nearest(self._modelled, point, image.radius_px):
            self.images.append(image)
        return image

    # Step 2: which centroids are clean

    def _select_clean(self) -> None:
        """Judge all centroids anew, against the plate's usual shape: a carriage off its speed draws every image out."""
        uncovered = [
            image
            for image in self.images
            if image.covered < _CLEAN_COVERED and image not in self._modelled and self.is_current(image)
        ]
        if not uncovered:
            self._usual_log_elongation = 0.0
            self._clean = set()
            return
        log_elongations = np.log([image.elongation for image in uncovered])
        self._usual_log_elongation = median(log_elongations)
        ovalities = log_elongations - self._usual_log_elongation
        limit = max(_CLEAN_OVALITY, _CLEAN_OVALITY_SPREADS * spread(ovalities))
        self._clean = {image for image, ovality in zip(uncovered, ovalities, strict=True) if abs(ovality) < limit}

    # Step 3: the model, where a centroid is flawed or missing

    def _deblend_star(
        self, places: list[_Place], radius_px: float, bright_radius_px: float, light_error: float
    ) -> None:
        """Fit the model at those places of one star that have no clean centroid, and keep what it finds."""
        centroids = [place.centroid for place in places if place.centroid]
        if len(centroids) < _FEWEST_CENTROIDS:
            return

        def is_bright(image: Centroid | None) -> bool:
            return image is not None and min(image.radius_px, radius_px) > bright_radius_px

        flawed = [place for place in places if place.centroid not in self._clean and not is_bright(place.centroid)]
        template = self._typical_clean(centroids)
        blends = [self._fit_model(place.point, radius_px, template, light_error) for place in flawed]

        # Another star falls on both images of a row; dust, ink and a flaw of the model fall on one.
        has_companion = sum(len(blend.images) > 1 for blend in blends) > 1
        is_double = has_companion or sum(blend.unresolved for blend in blends) > 1
        for place, blend in zip(flawed, blends, strict=True):
            self._reconcile(place.centroid, blend.images, two_stars=has_companion and len(blend.images) > 1)
            if blend.unresolved and is_double:
                self.unresolved.update(image for image in (*blend.images, place.centroid) if image)

    def _typical_clean(self, centroids: list[Centroid]) -> Centroid | None:
        """Choose the clean one of median size; of two the smaller, since a flaw only swells an image."""
        clean = sorted((image for image in centroids if image in self._clean), key=lambda image: image.radius_px)
        return clean[(len(clean) - 1) // 2] if clean else None

    def _fit_model(self, point: complex, radius_px: float, template: Centroid | None, light_error: float) -> Deblended:
        """Deblend one place. `template` is a clean image of the same star, which gives its radius and its light.

        A place that was tried before gives nothing, unless the star's light is known only now.
        """
        if template:
            radius_px = template.radius_px
        for earlier in self._model_tries:
            if abs(earlier.point - point) < _SAME_BLEND_RADII * radius_px and (earlier.knew_light or not template):
                return Deblended([], unresolved=False)
        self._model_tries.append(_ModelTry(point, knew_light=template is not None))

        if self._emulsion is None:
            self._emulsion = fit_emulsion(self.pixels, list(self._clean), self._aspect)
        light = None
        if template:
            light = LightPrior(measure_log_light(self.pixels, template, self._emulsion, self._aspect), light_error)
        return deblend(
            self.pixels,
            np.array([point.real, point.imag / self._aspect]),
            radius_px=radius_px,
            emulsion=self._emulsion,
            light=light,
            dark=self.dark,
            aspect=self._aspect,
        )

    # Step 4: centroid against model

    def _reconcile(self, flawed: Centroid | None, modelled: list[Centroid], *, two_stars: bool) -> None:
        """Add the images that the model found at one place, where the centroid was `flawed` or missing.

        With `two_stars` the blend is known to be real, so a flawed centroid of it has no say.
        """
        new_images, confirmed = self._sort_out(modelled, two_stars)
        for image in new_images:
            replaced = self._overlapping(image) - self._clean - confirmed
            if flawed and not two_stars and self._is_rival(flawed, image, modelled):
                replaced.discard(flawed)
            self._replaced |= replaced
            self._modelled[image] = None if flawed in confirmed else flawed
        self.images += new_images

    def _sort_out(self, modelled: list[Centroid], two_stars: bool) -> tuple[list[Centroid], set[Centroid]]:
        """Give the images to add for those of the model, and the known images that the model only confirms."""
        new_images = []
        confirmed = set()
        for image in modelled:
            known = self._agreeing_image(image, two_stars)
            if known is None:
                if not self._nearest(self._clean, self._point(image), _INSIDE_CLEAN_RADII * image.radius_px):
                    new_images.append(self._confirmed_by_centroid(image))
            elif self._is_trusted(known):
                confirmed.add(known)
            else:
                new_images.append(self._mean_image(image, known))
        return new_images, confirmed

    def _agreeing_image(self, modelled: Centroid, two_stars: bool) -> Centroid | None:
        """Find the known image that has the same centre as one of the model's."""
        point = self._point(modelled)
        known = self._nearest(self.images, point, _NEAR_CENTRE_RADII * modelled.radius_px)
        if known is None or (two_stars and not self._is_trusted(known)):
            return None
        if abs(self._point(known) - point) < _SAME_CENTRE_RADII * modelled.radius_px:
            return known
        return known if self.flaw(known) < _SLIGHT_FLAW and not two_stars else None

    def _confirmed_by_centroid(self, modelled: Centroid) -> Centroid:
        """Lower the error of one of the model's images if a centroid, which errs in other ways, has the same centre."""
        point = self._point(modelled)
        sigmas_px = [modelled.sigma_px]
        for _, image in self._centroid_tries:
            if image is None or image in self._modelled:
                continue
            distance_px = abs(self._point(image) - point)
            if distance_px < _SAME_CENTRE_RADII * modelled.radius_px:
                sigmas_px.append(math.hypot(image.sigma_px, distance_px))
        return replace(modelled, sigma_px=min(sigmas_px))

    def _is_trusted(self, image: Centroid) -> bool:
        return image in self._clean or image in self._modelled

    def _mean_image(self, modelled: Centroid, flawed: Centroid) -> Centroid:
        """Average two centres, which a flaw misleads in different ways. The size is the model's, which it spares."""
        return replace(
            modelled,
            x_px=(modelled.x_px + flawed.x_px) / 2,
            y_px=(modelled.y_px + flawed.y_px) / 2,
            sigma_px=min(modelled.sigma_px, flawed.sigma_px),
            covered=self.flaw(flawed),
        )

    def _is_rival(self, flawed: Centroid, image: Centroid, modelled: list[Centroid]) -> bool:
        """Tell whether a centroid lies apart from all the `modelled` images, and is less flawed than this `image`."""
        point = self._point(flawed)
        lies_apart = all(abs(point - self._point(other)) > _NEAR_CENTRE_RADII * other.radius_px for other in modelled)
        return lies_apart and self.flaw(flawed) < image.covered

    # Step 5: a companion that lies too close to show

    def _part_hidden_companion(self, places: list[_Place], radius_px: float, light_error: float) -> None:
        """Where the model has parted a star from another at two places, seek that pair in its single images too.

        The two figures differ a little in shape, so at one corner their images may all but coincide.
        """
        at_places = [self._within(self.images, place.point, _COMPANION_RADII * radius_px) for place in places]
        pairs = [images for images in at_places if len(images) == 2 and self._modelled.keys() >= set(images)]
        if len(pairs) < _FEWEST_PARTED or self._emulsion is None:
            return
        radii_px = np.median([sorted(image.radius_px for image in pair) for pair in pairs], axis=0)
        fainter, brighter = (LightPrior(self._emulsion.log_light_for(radius), light_error) for radius in radii_px)

        for blend in (images[0] for images in at_places if len(images) == 1 and images[0] not in self._pair_tries):
            self._pair_tries.add(blend)
            parted = part_pair(self.pixels, blend, (brighter, fainter), self._emulsion, self._aspect)
            if len(parted.images) == 2:
                self._replaced.add(blend)
                self._clean.discard(blend)
                self._modelled.update(dict.fromkeys(parted.images))
                self.images += parted.images
                self._model_tries += [_ModelTry(self._point(image), knew_light=True) for image in parted.images]
            elif parted.unresolved and brighter.log_light - fainter.log_light < _HARMLESS_DIMMING:
                self.unresolved.add(blend)

    # Geometry

    def _within(self, images: Iterable[Centroid], point: complex, within_px: float) -> list[Centroid]:
        """List the current images that lie within this distance of a point."""
        in_column = [image for image in images if abs(image.x_px - point.real) < within_px]  # a quick first cut
        return [image for image in in_column if abs(self._point(image) - point) < within_px and self.is_current(image)]

    def _point(self, image: Centroid) -> complex:
        return complex(image.x_px, image.y_px * self._aspect)

    def _overlapping(self, image: Centroid) -> set[Centroid]:
        """Find the images that one of the model's would replace. A far larger one is a bright star beside it."""
        point = self._point(image)
        return {
            other
            for other in self.images
            if abs(self._point(other) - point) < _OVERLAP_RADII * max(other.radius_px, image.radius_px)
            and other.radius_px < _BRIGHT_RADII * image.radius_px
        }

    def _nearest(self, images: Iterable[Centroid], point: complex, within_px: float) -> Centroid | None:
        """Find the current image nearest to a point, if one lies within this distance."""
        near = self._within(images, point, within_px)
        return min(near, key=lambda image: abs(self._point(image) - point), default=None)
