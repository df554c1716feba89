"""What follows from a scenario: routes, their profiles, blocks and the working timetable."""
