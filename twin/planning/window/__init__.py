"""What the policies `window` and `guarded` think with: forecast, planner and buffers."""
