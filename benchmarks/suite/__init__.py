"""The asv suite. asv imports every module here, with only the wheel and its dependencies."""
