"""The largest input that wsnsim accepts. Past a limit it refuses before doing the work."""

MAX_NODES = 5_000_000
MAX_LINKS = 100_000_000
MAX_COORDINATE = 1e12
MAX_WEIGHT = 1e100
MAX_ADVERSARY_WORK = 2_000_000_000
"""Nodes times failures."""
MAX_LABELS = 2_000
MAX_FILE_BYTES = 1_000_000_000
MAX_FILE_LINES = 25_000_000
MAX_FILE_CELLS = 100_000_000
MAX_COLUMNS = 16_384
MAX_LINE_LENGTH = 1_000_000
MAX_FILE_NESTING = 100
MAX_SCENARIO_BYTES = 4_000_000
MAX_NESTING = 32
MAX_ALIAS_CHARACTERS = 200_000
MAX_BACKBONES = 200
MAX_SWEEP_POINTS = 100_000
MAX_RUNS = 100_000_000
"""With all the replications that `precision` may add."""
MAX_REPEATS = 100_000
"""The curves of all repeats are in memory together when they are averaged."""
MAX_RUNS_PER_DEPLOYMENT = 1_000_000
"""Sweep points times backbones times repeats. They go to a worker as one list."""
MAX_SIMULATED_EVENTS = 10_000_000_000
"""In one run, by estimate: about half a day of computing."""
MAX_SIMULATED_SECONDS = 1e9
"""Beyond this a float no longer resolves the radio's 16-microsecond symbols well."""
MAX_TIME_WINDOWS = 100_000
MAX_TRACE_ROWS = 10_000_000
