"""The parts of the reviewer's desk."""
