"""Recording the work of a solve and what depends on what, and projecting it onto more cores."""
