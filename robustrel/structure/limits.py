"""Size limits. Each keeps a refusal within seconds and the process within 2 GB."""

COMPONENTS = 50_000
NESTING = 10_000  # blocks inside blocks
INPUTS = 1_000_000  # edges, or inputs of all blocks together
NODES = 8_000_000  # of a finished decision diagram
WORKING_NODES = 2**23  # made on the way to one
OPERATIONS = 4_000_000  # calls that combine two diagrams
TABLE_CELLS = 4_000_000
TABLE_WORK = 4 * 10**9  # additions that fill a signature table
TABLE_MEMORY = 40_000_000  # numbers in one layer of that count
TRANSITIONS = 30_000_000  # followed while count axes are laid over a diagram
LISTED_SETS = 100_000  # the default; the caller may raise it
