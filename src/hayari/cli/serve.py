"""The command `serve`."""


def serve() -> None:
    """Open Hayari as a web page on this computer."""
