"""How packets find their way over the backbone."""
