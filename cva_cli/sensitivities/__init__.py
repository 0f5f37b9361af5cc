"""Greeks: what a move of a quote reaches, and the change in each netting set's losses."""
