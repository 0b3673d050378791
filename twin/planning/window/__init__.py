"""The forecast, planner and cash buffers of the policies `window` and `guarded`."""
