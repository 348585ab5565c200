"""What became of every order, worked out by running the journal through the engine. No database."""
