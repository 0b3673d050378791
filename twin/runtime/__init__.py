"""The process around a run: numba, Ctrl-C and the collector. It knows nothing of treasury."""
