"""What is lost by observing daily digitals weekly or monthly. `pytest -s` prints the figures of docs/products.md."""

import numpy as np

from tests.products.book import DIGITAL, NOTIONAL, ValuedBook

DAILY = DIGITAL | {"index": "EUR-EURIBOR-3M", "end": "2029-09-15", "strike": 0.024, "observation": "daily"}
MOST_ERRORS = {"weekly": (1e-4, 1e-4, 0.6), "monthly": (5e-4, 5e-4, 4)}  # price, CVA, and a path, in bp of notional


def test_thinning_changes_price_and_cva_little(desk):
    def figures(observation):
        settings = {"valuation": {"daily_digitals": observation}, "simulation": {"paths": 512}}
        book = ValuedBook(here := desk.other(observation), {"digital": DAILY}, settings)
        return book.npvs["digital"], here.table("cva", "summary")["cva"][0], book.values("digital")

    npv, cva, values = figures("daily")
    for observation, most in MOST_ERRORS.items():
        their_npv, their_cva, their_values = figures(observation)
        on_paths = np.sqrt(((their_values - values) ** 2).mean(axis=1)).max() / NOTIONAL * 1e4
        errors = abs(their_npv / npv - 1), abs(their_cva / cva - 1), on_paths
        print(f"{observation}: price {errors[0]:.4%}, CVA {errors[1]:.4%}, on a path {errors[2]:.2f}bp rms")
        assert min(errors) > 0
        np.testing.assert_array_less(errors, most)
