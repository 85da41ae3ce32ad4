"""The formulas of Meinig & Jochmann (1976), whose equations the numbers in brackets are. Begin at `solution.py`."""
