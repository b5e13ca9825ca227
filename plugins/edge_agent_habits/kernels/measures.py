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
SWELL = 15  # the mean over SWELL_MINUTES, with its spikes
SWELL_MINUTES = 120
MEASURES = 16
#: These are told only as outliers.
OUTLIERS = (PEAK, SWELL)

#: The columns of days. By side and measure: the most extreme value, and the sum and number of all.
PEAKS = 0
SUMS = 2 * MEASURES
COUNTS = 4 * MEASURES
#: Then as in `Totals`.
STARTS = 6 * MEASURES
RESTING = STARTS + 1
DEVIATION = STARTS + 2
QUANTUM = STARTS + 3
SPACING = STARTS + 4
COLUMNS = STARTS + 5
#: With this many days known, a margin is twice its settled size.
YOUNG_DAYS = 4.0
#: A sensor is slow if its readings are at least this many minutes apart.
SLOW_PACE = 25.0

#: The columns of minutes, and the first three of hours.
MEAN = 0
LOW = 1
HIGH = 2
READINGS = 3
TIME = 4
MINUTES_KEPT = 200
HOURS_KEPT = 24
