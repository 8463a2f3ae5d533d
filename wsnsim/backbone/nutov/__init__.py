"""Z. Nutov, "Approximating k-Connected m-Dominating Sets", ESA 2020, for m >= k.

Read `general` beside the paper's Section 2 and `disk` beside its Section 3. Most other modules
each supply one result that the paper takes from its references. They use the paper's terms:

terminal
    A node of the backbone so far. The terminals form the set T.
biset
    A group of terminals (the inner part), with the cut that separates it from the others.
level
    The number l of disjoint paths that every terminal has so far. Each round raises it by one.
deficient, tight
    A deficient biset has too few paths across its cut. A tight one has exactly l.
core
    A tight biset that contains no smaller one.
cover
    To cover a biset is to add nodes that give it another path, which bypasses its cut.
uncrossable
    A family of bisets is uncrossable if, for any two, it has their intersection and union, or
    both of their differences. Its cores are then disjoint, and can be covered together.
"""
