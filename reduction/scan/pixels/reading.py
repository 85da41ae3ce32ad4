"""The former name of `scan_file`."""

from reduction.scan.pixels.scan_file import read_scan, scan_dpi  # ALIAS

__all__ = ["read_scan", "scan_dpi"]
