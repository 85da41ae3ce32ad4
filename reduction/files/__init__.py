"""Tables in and out, and the archive."""

__all__: list[str] = []
