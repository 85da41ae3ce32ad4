"""The files of `resources/`, found by their path: an import would take a user's own folder of that name."""

from pathlib import Path


def bundled_path(name: str) -> Path:
    """Say where a bundled file lies."""
    return Path(__file__).parents[2] / "resources" / name
