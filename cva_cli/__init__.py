"""Counterparty credit risk (CVA, DVA) of a derivatives book, after Lu and Juan (2010)."""

__version__ = "0.1.0"
