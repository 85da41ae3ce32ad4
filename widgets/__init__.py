"""Qt widgets: values in, signals out. Not a public interface."""

__all__: list[str] = []
