"""The centre of a star's image, alone or in a blend. There are three ways in, from the cheapest to the dearest.

- `gauge.py` gives the rough size and contrast at thousands of places at once.
- `centroid.py` centres one image by its symmetry, and needs to know nothing of the plate. It finds the image with
  `spot_search.py`, takes a first centre from `rim.py`, and has `symmetry.py` fit the model of `radial_profile.py`.
- `deblender.py` centres the four images of many stars. Where a centroid is flawed or missing, `blends.py` fits the
  plate's own model of an image, which `emulsion.py` defines and `emulsion_fit.py` learns from clean images.

A pixel need not be square. `aspect` is its height over its width, and lengths are in pixel widths.
"""
