"""What the built-in policies think with: the forecast, the planner and the buffers."""
