"""A measurement in the running daemon: from what is acquired or typed to stored verdicts."""
