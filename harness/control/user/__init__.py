"""Controllers that users write: how they are loaded, copied to a worker process, and kept apart from each other."""
