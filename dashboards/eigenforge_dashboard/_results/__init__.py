"""Results on disk, and the one table that they all load into."""
