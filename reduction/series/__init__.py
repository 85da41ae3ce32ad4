"""From groups to yearly results and star corrections."""

__all__: list[str] = []
