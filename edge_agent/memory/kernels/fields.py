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
