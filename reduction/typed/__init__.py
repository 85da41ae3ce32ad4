"""Typing a measuring machine's readings into a grid: its cells, and where the person is among them."""
