"""Where things are in the arrays that the kernel and its Python caller share."""

# A table of runs has a column for each run and these rows. From FACTOR on comes the LDL' factor
# of the joint scatter of (x, y), column by column with D in place of L's unit diagonal. The last
# rows hold the origins of the covariates that are measured from the run's start.
LOG_WEIGHT = 0
PROBABILITY = 1
START = 2
COUNT = 3
LOG_DET = 4
FACTOR = 5

# The tables: the live one and, if outliers are removed, two snapshots taken in turn and one for
# trying them.
LIVE = 0
SNAPSHOT = 1
TRIAL = 3
TABLES = 4

# Rows of the scratch array, followed by one for each element of (x, y).
SHRINK = 0
COVARIATE_SHRINK = 1
KEEP = 2
GAIN = 3
DENSITY = 4
RESIDUAL = 5

# Rows of the constants, which have a column for each count: the log of the t law's constant, and
# that less d/2 log g where the only covariate is 1.
T_CONSTANT = 0
LESS_LOG_G = 1

# The integer state: the runs in use in each table, the samples seen, the last sample that was
# a surprise, and then the last change declared at each threshold.
SEEN = 4
SURPRISE = 5
LAST_CHANGE = 6

# The settings, followed by the thresholds in rising order.
HAZARD = 0
LOG_HAZARD = 1
LOG_NO_HAZARD = 2
CHANNELS = 3
RUN_COVARIATES = 4
PRIOR_DOF = 5
MIN_RUNS = 6
RUN_THRESHOLD = 7
GROUP = 8
SEARCH_WINDOW = 9
DELAY = 10
MIN_SAMPLES = 11
RECENT_WINDOW = 12
OUTLIER_WINDOW = 13
NO_OUTLIER_PRIOR = 14
OUTLIER_THRESHOLD = 15
OUTLIER_DOF = 16
OUTLIER_LOG_PEAK = 17
THRESHOLDS = 18

# An event's threshold number, when it is an outlier.
OUTLIER = -1
