"""A displaced market model of forward rates in each currency, with lognormal FX."""
