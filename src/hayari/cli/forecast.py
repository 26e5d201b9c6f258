"""The command `forecast`."""


def forecast() -> None:
    """Forecast the next weeks from a season so far."""
