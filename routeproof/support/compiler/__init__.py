"""What shortens the wait for numba: the cache, the pipeline, specialisation and a second process."""
