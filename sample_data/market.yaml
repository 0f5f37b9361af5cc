# Made-up quotes for 2026-06-30. They are no record of any market.
curves:
  EUR-ESTR:
    deposit_rates: {ON: 1.93%}
    swap_rates: {6M: 1.96%, 1Y: 2.02%, 2Y: 2.13%, 3Y: 2.22%, 5Y: 2.38%, 7Y: 2.51%, 10Y: 2.67%, 15Y: 2.84%, 20Y: 2.89%,
                 30Y: 2.86%}
  EUR-EURIBOR-3M:
    deposit_rates: {3M: 2.04%}
    swap_rates: {1Y: 2.16%, 2Y: 2.28%, 5Y: 2.55%, 10Y: 2.85%, 20Y: 3.05%, 30Y: 3.01%}
  EUR-EURIBOR-6M:
    deposit_rates: {6M: 2.17%}
    swap_rates: {1Y: 2.27%, 2Y: 2.39%, 3Y: 2.48%, 5Y: 2.65%, 7Y: 2.77%, 10Y: 2.92%, 15Y: 3.07%, 20Y: 3.10%, 30Y: 3.04%}
  USD-SOFR:
    deposit_rates: {ON: 3.71%}
    swap_rates: {6M: 3.64%, 1Y: 3.56%, 2Y: 3.49%, 3Y: 3.51%, 5Y: 3.60%, 7Y: 3.71%, 10Y: 3.85%, 20Y: 4.10%, 30Y: 4.08%}
  USD-IN-EUR:  # discounts dollars under euro collateral, and so carries the cross-currency basis
    currency: USD
    fx_forwards:
      pair: EURUSD
      pip: 0.0001
      points: {6M: 103, 1Y: 190, 2Y: 339, 3Y: 488, 5Y: 785, 7Y: 1105, 10Y: 1610, 20Y: 3710}
  GBP-SONIA:
    swap_rates: {1Y: 3.68%, 2Y: 3.63%, 5Y: 3.76%, 10Y: 4.07%, 20Y: 4.44%}

discount: {EUR: EUR-ESTR, USD: USD-IN-EUR, GBP: GBP-SONIA}

fx: {EURUSD: 1.16, EURGBP: 0.87}

fixings: fixings.csv

swaption_vols:
  EUR:
    index: EUR-EURIBOR-6M
    normal:
      1Y: {2Y: 66bp, 5Y: 68bp, 10Y: 68bp, 20Y: 65bp}
      3Y: {2Y: 73bp, 5Y: 72bp, 10Y: 71bp, 20Y: 66bp}
      5Y: {2Y: 75bp, 5Y: 74bp, 10Y: 71bp, 20Y: 65bp}
      10Y: {2Y: 74bp, 5Y: 72bp, 10Y: 68bp, 20Y: 61bp}
      15Y: {2Y: 70bp, 5Y: 68bp, 10Y: 64bp, 20Y: 57bp}
  USD:
    index: USD-SOFR
    normal:
      1Y: {2Y: 92bp, 5Y: 89bp, 10Y: 85bp, 20Y: 80bp}
      3Y: {2Y: 93bp, 5Y: 90bp, 10Y: 86bp, 20Y: 80bp}
      5Y: {2Y: 92bp, 5Y: 89bp, 10Y: 85bp, 20Y: 78bp}
      10Y: {2Y: 87bp, 5Y: 84bp, 10Y: 80bp, 20Y: 73bp}

fx_vols:
  EURUSD: {6M: 7.1%, 1Y: 7.3%, 2Y: 7.6%, 5Y: 8.3%, 10Y: 9.6%}
