"""What a class reports to the other levels: probabilities joint with each machine state."""

# By its number of kits: being there, and a further kit forming.
THERE, FORMS = range(2)

# For each side: its buffer is full as the cycle starts; is so and the class cannot be served; is full after the
# assembler's turn; lacks one part then; a kit forms by a part from this side; and the mean level.
STARTS_FULL, IDLE_FULL, FULL, NEARLY_FULL, FORMING, LEVEL = range(6)

TINY = 1e-25  # keeps every state's probability above 0
