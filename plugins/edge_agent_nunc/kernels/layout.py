"""Where things are in the arrays that the kernel and its Python caller share."""

# The integer state: the samples held since the last restart, the place of the oldest in the
# window, and the rows seen in all.
HELD = 0
OLDEST = 1
SEEN = 2
STATE_SIZE = 3

# Rows of the window array. VALUE and ROW are rings; SORTED is in rising order.
VALUE = 0
ROW = 1
SORTED = 2
WINDOW_ROWS = 3

# Rows of the probe array. LEVEL is a quantile's probability. The counts are of samples below
# the probe, doubled so that a tie adds a whole 1.
LEVEL = 0
PROBE = 1
WINDOW_BELOW = 2
ALL_BELOW = 3
PROBE_ROWS = 4

# The variants.
LOCAL = 0
GLOBAL = 1
SEMIPARAMETRIC = 2
