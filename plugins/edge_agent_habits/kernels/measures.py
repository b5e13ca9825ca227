"""What is measured of a channel. Each measure has two sides, and on both, more is more extreme.

So on the side DOWN, a level is negated.
"""

UP = 0
DOWN = 1

PEAK = 0  # a minute's most extreme reading
HELD = 1  # the level that was held throughout each of HELD_MINUTES, then of HELD_HOURS
HELD_MINUTES = (8, 15, 30, 60, 120)
HELD_LONG = 6
HELD_HOURS = (4, 8, 16, 24)
AVERAGE = 10  # the mean over each of AVERAGE_HOURS
AVERAGE_HOURS = (6, 12, 24)
STEP = 13  # a sudden move that lasted
SPELL = 14  # the minutes of a run, or on the side DOWN of a rest
DUTY = 15  # the share of a day for which it ran
MEASURES = 16

#: The columns of minutes and of hours. An hour has its share of running in place of readings.
MEAN = 0
LOW = 1
HIGH = 2
READINGS = 3
TIME = 4
RUNNING = 3
MINUTES_KEPT = 200
HOURS_KEPT = 24
