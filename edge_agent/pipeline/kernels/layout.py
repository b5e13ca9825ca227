"""Where things are in the arrays that the kernels and their Python callers share."""

# A channel's ring buffer has a column for each sample that passed conditioning. Sample number i
# is in column i modulo RING_SIZE.
RING_SIZE = 1024
#: How far back anything may look. The rest of the ring is room for the block in hand.
HISTORY = 640
TIME = 0
ROW = 1  # the stream's row that it came in
RELEASED = 2  # the row at which conditioning let it through
RAW = 3  # the reading, or a counter's increase
VALUE = 4  # the same, less the learned period
RESOLUTION = 5
MARK = 6
SCALED = 7
TRACKED = 8
RING_ROWS = 9

# The mark of the first sample after a warm-up. The first sample of a regime that the gate has found
# is marked with the number of samples that were then in, so that earlier moments can ignore it.
RESTART = -1

# Rows of what conditioning hands to the detectors.
OUT_TIME = 0
OUT_SCALED = 1
OUT_TRACKED = 2

# A channel's state. The first three are settings.
WARMUP = 0
PERIOD = 1
TRUST_STEPS = 2
COUNT = 3  # samples in the ring so far
PROBED = 4  # readings seen while deciding whether it is a counter
IS_COUNTER = 5
COUNTER_FALLS = 6
LAST_READING = 7
LAST_READING_ROW = 8
CYCLE_START = 9
CYCLE_LEARNED = 10
WARMED = 11  # samples seen in the warm-up
CENTRE = 12
SCALE = 13
LEVEL = 14
SPREAD = 15
STEP = 16
FAR_RUN = 17
QUANTUM = 18
MOVES = 19
JUMP = 20
HOLD = 21
LAST_VALUE = 22
REPEATS = 23
REPEATS_FROM_ROW = 24
REPEATS_FROM_TIME = 25
REPEATS_PASS = 26
IS_STUCK = 27
SUSPECTS = 28
UNREST = 29
NEXT_MARK = 30
LAST_RESOLUTION = 31
COUNTER_UNTIL = 32
VALUE_BEFORE_LAST = 33
RETURNS = 34
IS_LIVELY = 35
RISES = 36  # moves up since the start, or -1 once it has moved down
STATE_SIZE = 37

# Bins in a learned period. A few more hold the start of the second cycle.
PERIOD_BINS = 288
OVERLAP_BINS = 6

# What conditioning can notice.
GLITCH = 0
STUCK = 1
UNSTUCK = 2

# What the gate can find.
NOTHING = 0
LEVEL_CHANGE = 1
SPREAD_CHANGE = 2
TREND_CHANGE = 3

# The gate's settings: how many usual swings a change must exceed, how many noise sds it must be,
# the factor by which a spread must change, and the user's smallest change.
SURPRISE = 0
SIZE = 1
SPREAD_FACTOR = 2
MIN_CHANGE = 3
