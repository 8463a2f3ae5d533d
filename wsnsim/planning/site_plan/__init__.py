"""What `wsnsim plan` works out for one site: its relays, weak points, cuts and remedies."""
