"""Jobs of one kind that build on the runner."""
