"""One reader for each kind of scan file. Each hands out the stored samples in blocks."""

__all__: list[str] = []
