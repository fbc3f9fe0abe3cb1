"""What is the same for every method of a problem: input, conventions, result and accuracy."""
