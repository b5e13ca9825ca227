"""How the cells that `figures` judges, and their days, are laid out."""

#: The columns of the table of cells. A margin of 0 leaves that side unjudged.
FIGURE = 0
WINDOW = 1
IS_MOVEMENT = 2
IS_OF_TOP = 3
MARGINS = 4  # for more than ever, and for less

#: What a day keeps of each cell. Those with HOUR in their names are of its figure's single hours.
HIGHEST = 0
LOWEST = 1  # negated, so that on both sides more is more extreme
HIGHEST_HOUR = 2
LOWEST_HOUR = 3  # negated too
MEAN = 4
KNOWN = 5
HOUR_TOTAL = 6
HOUR_COUNT = 7
KEPT = 8

HOURS_KEPT = 72
#: The open day, four weeks, and those that may still hold a fault's beginning.
DAYS_KEPT = 32
