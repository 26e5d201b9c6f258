"""Studies on top of the engines: comparing policies, and storing results."""
