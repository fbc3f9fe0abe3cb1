"""The folder that `eigenforge run` puts on PYTHONPATH, so that Python imports `sitecustomize`."""
