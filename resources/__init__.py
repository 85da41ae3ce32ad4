"""Bundled files. CREDITS.md beside them names their sources."""

from pathlib import Path

__all__: list[str] = []


def path(name: str) -> Path:
    """Where a bundled file lies."""
    return Path(__file__).with_name(name)
