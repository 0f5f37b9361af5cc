"""The backward framework: riskless and risky values by stepping back in time."""
