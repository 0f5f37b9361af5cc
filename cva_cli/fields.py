"""The kinds of number that specs hold. Each has a range, so that a value in the wrong unit is refused."""

from dataclasses import dataclass
from typing import Annotated, Literal


@dataclass(frozen=True)
class Quantity:
    """`bare` is the largest size accepted with no % or bp, and `least` the smallest usual size with one.

    Past either, a slip of unit is likelier than the value.
    """

    name: str
    example: str
    low: float
    high: float
    units: Literal["rate", "amount", "years", "none"] = "rate"
    bare: float = float("inf")
    least: float = 0.0


LARGEST_AMOUNT = 1e18

Rate = Annotated[float, Quantity("a rate", "2.5%", -0.2, 1.0, bare=0.3)]
Spread = Annotated[float, Quantity("a spread", "15bp", -0.2, 0.2, bare=0.1)]
CreditSpread = Annotated[float, Quantity("a CDS spread", "110bp", 1e-5, 1.0, bare=0.75)]
CreditCoupon = Annotated[float, Quantity("a CDS coupon", "100bp", 0.0, 1.0, bare=0.5)]
Hazard = Annotated[float, Quantity("a hazard rate", "1.5%", 0.0, 5.0, bare=0.75)]
Probability = Annotated[float, Quantity("a probability", "0.9%", 0.0, 1.0)]
Recovery = Annotated[float, Quantity("a recovery rate", "40%", 0.0, 1.0)]
Correlation = Annotated[float, Quantity("a correlation or loading", "0.3", -1.0, 1.0)]
RateVolatility = Annotated[float, Quantity("a short-rate volatility", "0.9%", 0.0, 0.08, least=3e-4)]
NormalVolatility = Annotated[float, Quantity("a normal volatility", "75bp", 2e-4, 0.08)]
FxVolatility = Annotated[float, Quantity("an FX volatility", "9%", 0.0, 1.0, bare=0.9, least=2e-3)]
QuotedFxVolatility = Annotated[float, Quantity("an FX volatility", "9%", 1e-3, 1.0, bare=0.9, least=2e-3)]
MeanReversion = Annotated[float, Quantity("a mean reversion", "0.03", -0.1, 2.0)]
Tolerance = Annotated[float, Quantity("a tolerance", "5bp", 0.0, 1.0)]
FxRate = Annotated[float, Quantity("an FX rate", "1.15", 1e-7, 1e7, "none")]
Number = Annotated[float, Quantity("a number", "1.5", -1e9, 1e9, "none")]
Weight = Annotated[float, Quantity("a weight", "0.5", 0.0, 1e9, "none")]
Amount = Annotated[float, Quantity("an amount", "10M", -LARGEST_AMOUNT, LARGEST_AMOUNT, "amount")]
Size = Annotated[float, Quantity("an unsigned amount", "10M", 0.0, LARGEST_AMOUNT, "amount")]
BusinessDays = Annotated[int, Quantity("a number of business days", "2", 0, 260, "none")]
