"""The entry point, the commands and the main window. Not a public interface."""

__all__: list[str] = []
