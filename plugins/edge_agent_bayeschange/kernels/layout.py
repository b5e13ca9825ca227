"""Where things are in the arrays that the kernels and their Python callers share."""

# The parameter array. A step size of 0 holds that parameter fixed.
PHI = 0
SIGMA = 1
DELTA = 2
PHI_STEP = 3
SIGMA_STEP = 4
DELTA_STEP = 5
DELTA_SHAPE = 6
DELTA_RATE = 7
SPLIT_PROBABILITY = 8
MEAN_PRECISION = 9
DOF = 10
LOG_INNOVATION = 11
TREND_PRECISION = 12  # of a block's rise from end to end; 0 allows none
SHORT_BLOCK = 13  # blocks of fewer samples are less likely than Pitman-Yor has them
PARAMETERS = 14

# Rows of the tally of moves, whose columns are TRIED and ACCEPTED.
SPLIT_MOVE = 0
MERGE_MOVE = 1
SHUFFLE_MOVE = 2
PHI_MOVE = 3
SIGMA_MOVE = 4
DELTA_MOVE = 5
MOVES = 6
TRIED = 0
ACCEPTED = 1

# Columns of a trace, after PHI, SIGMA and DELTA.
BLOCKS = 3
LOG_LIKELIHOOD = 4
TRACES = 5

# The cut of a move that has none.
NO_CUT = 0
