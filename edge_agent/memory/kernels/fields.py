"""The rows of an array of summaries, which has a column for each stretch of time.

The first three stand where a sample has its time, its row and its reading.
"""

START = 0
FIRST_ROW = 1  # of the stream, at which its first reading came
MEAN = 2
LOW = 3
HIGH = 4
READINGS = 5
CLOSED_AT = 6  # the row that ended it
WEIGHT = 6  # in its place while it is open
FIELDS = 7
#: A channel's memory keeps the rows before this one.
REMEMBERED = 6

#: A kernel can import only from its own folder.
MINUTE = 60.0
DAY = 86_400.0

#: An array of profiles has a column for each hour. After START and FIRST_ROW come its figures, in
#: the order of `Profile`, and last the row that ended it.
MIDDLE = 2
LOW_TENTH = 3
HIGH_TENTH = 4
WILD = 5
FINEST_STEP = 6
WITHIN_MINUTE = 7
BENDS = 8  # one for each of BEND_MINUTES, and then of BEND_HOURS
BEND_MINUTES = (1, 4, 15)
BEND_HOURS = (1, 4)
DAY_RANGE = 13
HOUR_RANGE = 14
PROFILE_FIELDS = 16
