"""Netting, collateral, termination and the estimators of the loss at default."""
