"""The commands. Every start of the program imports them, so pandas is imported on use."""
