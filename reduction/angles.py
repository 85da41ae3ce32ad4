"""Numbers, angles and dates as people type them."""


def parse_degrees(text: str) -> float:
    parts = [abs(float(p)) for p in text.replace(":", " ").split()]
    return (-1 if text.strip().startswith("-") else 1) * sum(p / 60**i for i, p in enumerate(parts))


def parse_time_s(text: str) -> float:
    return parse_degrees(text) * 3600
