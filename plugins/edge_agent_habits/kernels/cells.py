"""How the cells that `figures` judges, and their days, are laid out."""

#: The columns of the table of cells.
FIGURE = 0
WINDOW = 1
BAND = 2
ROUNDING = 3  # of a movement, the steps of the sensor that make as good as none; 0 for a level
OWN_HOURS = 4  # the cell of its figure's single hours
MARGINS = 5  # for more than ever, and for less; 0 leaves that side unjudged
#: The first cell is of the finest step of single hours.
STEPS = 0

#: Which of a window's hours stand for it.
BOTTOM = -1
MIDDLE = 0
TOP = 1

#: What a day keeps of each cell.
HIGHEST = 0
LOWEST = 1  # negated, so that on both sides more is more extreme
MEAN = 2
KNOWN = 3
KEPT = 4

HOURS_KEPT = 72
#: The open day, four weeks, and those that may still hold a fault's beginning.
DAYS_KEPT = 32
