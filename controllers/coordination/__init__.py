"""Coordination of braking with acceleration, between run curves and across a timetable."""
