"""The rules for every call as compiled steps, for a `SmallKernel`: a module for each family."""
