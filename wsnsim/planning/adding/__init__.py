"""Where to put new nodes so that a network becomes k-connected."""
