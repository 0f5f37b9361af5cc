"""Values of trades on market paths."""
