"""Dates, indices, curves and volatilities."""
