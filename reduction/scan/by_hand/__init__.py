"""The operator's double measurement on a scan. Nothing here knows of the window.

state.py               the mark and the selection, and how each gesture changes them
double_measurement.py  which setting comes next, and what becomes of it
next_image.py          where that image must be; star_search.py looks in the pixels for a star not yet begun
attribution.py         the names, the numbering and the mirroring that fit the marks so far
profiles.py            cuts through the pixels under the mark
"""
