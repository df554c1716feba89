"""GTFS feeds to scenarios, and timetables to GTFS feeds."""
