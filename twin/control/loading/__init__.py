"""Finding a policy by its name or file, and packing it for a worker."""
