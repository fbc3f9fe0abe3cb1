"""Measuring methods, and the report that shows the results."""
