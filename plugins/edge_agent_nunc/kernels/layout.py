"""Where things are in the arrays that the kernel and its Python caller share."""

# The integer state: the samples held since the last restart, the place of the oldest in the
# window, and the rows seen in all.
HELD = 0
OLDEST = 1
SEEN = 2
STATE_SIZE = 3

# Rows of the window array. VALUE, ROW and PAST_FIT are rings; SORTED is in rising order.
VALUE = 0
ROW = 1
SORTED = 2
PAST_FIT = 3
SPLIT_FIT = 4
WINDOW_ROWS = 5

# Rows of the probe array. LEVEL is a quantile's probability. The counts are of samples below
# the probe, doubled so that a tie adds a whole 1.
LEVEL = 0
PROBE = 1
WINDOW_BELOW = 2
ALL_BELOW = 3
BELOW_TERM = 4
ABOVE_TERM = 5
PROBE_ROWS = 6

# The variants.
LOCAL = 0
GLOBAL = 1
SEMIPARAMETRIC = 2
