"""Time, memory and accuracy of every registered method."""

from eigenforge_dashboard.asv import suite

globals().update(suite())
