"""Scan files and their formats, as grey pixels in memory.

`scan_file.py` tells a file's format and has that format's reader open it as a `StoredImage` (`stored.py`), whose blocks
`grey.py` joins into one grey image. `loading.py` and `pyramid.py` prepare a scan for the window, and `filters.py` has
the filters that finding and centring share.
"""
