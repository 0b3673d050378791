"""The forecasts and optimisers behind the built-in policies."""
