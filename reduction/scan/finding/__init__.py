"""The first two stages of the automatic measurement: detect the spots of a scan, and find the stars among them.

A *spot* is anything round: a star's image, dust, a bead of ink. A *figure* is the four images of one star. A *row* is
the vector from image 3 to image 1, or from 2 to 4. docs/automatic-measurement.md shows each stage in a picture.

Read `detection.py` and `search.py` first, for one plate at a known scale. `scale.py` finds the scale, and `sheet.py`
the plates of a scan that shows several.
"""
