"""Writing runs and journals to their folders, and reading them back."""
