"""The command `sweep`."""


def sweep() -> None:
    """Run a scenario over a design of assumptions."""
