"""Hull-White rates in each currency, with lognormal FX."""
