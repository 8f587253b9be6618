"""Where a group's reports keep each kind of figure: see GroupReports."""

import numpy as np

# By its number of kits: being there, and a further kit forming: at all, by an x that a y waits for, and the reverse.
THERE, FORMS, BY_X, BY_Y = range(4)

# By the level of each side's buffer as the cycle starts: being THERE, and losing a part to the assembler.
TAKEN = 1

# In all: being there; the square of the surplus y - x; and the surplus times its change.
MASS, SQUARED, DRIFT = range(3)
# Then for x, and one further for y: the level; storing a part; and a full buffer in a group that cannot be served.
LEVEL, STORED, IDLE_FULL, MOMENTS = range(3, 10, 2)

TINY = 1e-25  # keeps every state's probability above 0
U = np.uint64  # an unsigned index spares numba the test for a negative one
