"""Compiling ahead of time, for `eigenforge warmup` and for the build of a wheel.

A kernel is compiled for the kinds of argument that it is given. So the calls of the registry are
run, on input that takes every path, and whatever they ask for is compiled along the way.
"""
