"""People, places, timetables and trains, built once as flat arrays that all runs share."""
