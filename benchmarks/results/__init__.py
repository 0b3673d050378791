"""The manual's tables of results. `make results` recomputes them and writes them in place.

Each module here covers one subject, and marks its functions with `@table("name")`. A page shows
that table between the lines `<!-- table: name -->` and `<!-- end of table -->`.
"""
