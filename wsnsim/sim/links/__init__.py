"""How frames get from a node to its neighbours."""
