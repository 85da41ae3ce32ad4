"""The reduction of photographic zenith tube plates, free of Qt."""

__all__: list[str] = []
