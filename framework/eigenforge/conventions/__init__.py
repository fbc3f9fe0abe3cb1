"""What all problems share: checking, scaling, stacks, signs and error measures."""
