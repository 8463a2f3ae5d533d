"""Z. Nutov, "Approximating k-Connected m-Dominating Sets", ESA 2020, for m >= k.

Read `general` beside the paper's Section 2 and `disk` beside its Section 3. Most other modules
each supply one result that the paper takes from its references.
"""
