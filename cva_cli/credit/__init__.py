"""Default curves, the rating matrix, and default and rating scenarios."""
