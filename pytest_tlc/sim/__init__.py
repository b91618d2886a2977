"""Pin-level chip models on a board, in virtual time. They know nothing of the drivers."""
