"""The rows of an array of samples, which has a column for each sample."""

TIME = 0
ROW = 1  # the stream's row that it came in
RAW = 2  # the reading, or a counter's increase for each row
VALUE = 3  # the same, less the swing of a learned period
RELEASED = 4  # the row at which conditioning let it through
RESOLUTION = 5
SCALED = 6
TRACKED = 7
FIELDS = 8
#: A channel's memory keeps the rows before this one.
REMEMBERED = 4

#: Differences below this share of a value come from floating point, and not from the sensor.
ROUNDING = 4e-15
#: A reading this large counts as missing, since its square would soon overflow.
LARGEST = 1e100
