"""From the pixels of a scan to readings."""

__all__: list[str] = []
