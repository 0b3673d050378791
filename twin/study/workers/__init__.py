"""Sharing a study's paths among processes or a cluster."""
