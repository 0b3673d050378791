"""Ranking policies: safe first, and then by the yield that they keep."""
