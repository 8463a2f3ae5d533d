"""The default solver: a greedy start, then two local searches that make up for each other."""
