"""Dialogs: values in, a value out."""

__all__: list[str] = []
