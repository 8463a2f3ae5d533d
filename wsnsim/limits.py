"""The largest input that wsnsim accepts. Past a limit it refuses before doing the work."""

MAX_NODES = 5_000_000
MAX_LINKS = 100_000_000
MAX_COORDINATE = 1e12
MAX_WEIGHT = 1e100
MAX_LABELS = 2_000
MAX_FILE_BYTES = 1_000_000_000
