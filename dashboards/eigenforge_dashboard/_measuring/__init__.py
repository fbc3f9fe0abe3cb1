"""Measuring one cell: one method on one matrix."""
