"""Simulated plates and scans, for the demonstration, the tests and the benchmarks.

`plates.py` puts real stars where a zenith tube would image them. `scans.py` makes a scan of such a plate: `negative.py`
draws the pixels, `blemishes.py` adds dust and scratches, `wear.py` what age and a scanner's software do, and
`scanner.py` says where on the scan each point of the plate falls. `sheets.py` lays several plates on one scan, and
`digitised.py` draws plates of each kind that people really keep and digitise.

The same seed always gives the same plate, and tests and measured figures rest on that. So a new effect must draw from
a random stream of its own, or after all others; and the order of the present draws must not change.
"""
