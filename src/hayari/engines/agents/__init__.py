"""The agent engine: people with timetables, in continuous time."""
