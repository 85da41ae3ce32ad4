"""Star lists, apparent places, Earth orientation and the observing programme."""

__all__: list[str] = []
