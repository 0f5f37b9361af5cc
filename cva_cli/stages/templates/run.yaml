# A small run to start from. Every quote, name and trade here is made up.
#   cva validate run.yaml    find mistakes, without simulating
#   cva run run.yaml         price it, into the folder out/
#   cva report run.yaml      write out/report.html
# Rates are 0.025, 2.5% or 250bp; amounts 10000000, 1e7 or 10M; pillars are dates or tenors such as 6M.
as_of: 2026-06-30
base_currency: EUR

market:  # any section may be the path of a YAML file instead
  curves:  # keyed by index, which brings its market conventions
    EUR-ESTR: {zero_rates: {1Y: 2.0%, 5Y: 2.3%, 10Y: 2.55%, 30Y: 2.7%}}
    EUR-EURIBOR-6M: {deposit_rates: {6M: 2.15%}, swap_rates: {2Y: 2.35%, 5Y: 2.6%, 10Y: 2.85%, 20Y: 3.0%}}
    USD-SOFR: {swap_rates: {1Y: 3.7%, 5Y: 3.6%, 10Y: 3.8%}}
  discount: {EUR: EUR-ESTR, USD: USD-SOFR}
  fx: {EURUSD: 1.15}  # dollars to the euro
  fixings: {EUR-EURIBOR-6M: {2026-03-12: 2.14%}}  # for coupons that are already running
  swaption_vols:  # at the money, by expiry and then tenor
    EUR:
      index: EUR-EURIBOR-6M
      normal: {1Y: {9Y: 70bp}, 3Y: {7Y: 73bp}, 5Y: {5Y: 74bp}, 8Y: {2Y: 74bp}}

model:
  type: hull-white  # or lmm
  rates:
    EUR: {mean_reversion: 0.03, volatility: calibrate}  # to the swaptions above
    USD: {mean_reversion: 0.03, volatility: 0.95%}
  fx:
    EURUSD: {volatility: 8%}
  correlations: [[EUR, USD, 0.5], [EUR, EURUSD, 0.2], [USD, EURUSD, -0.2]]

simulation:
  paths: 2048
  seed: 1
  grid: auto  # or {step: 3M, end: 10Y}, or a list of dates

matrix:  # how ratings move; needed only when a CSA or a trigger names a rating
  ratings: [AA, A, BBB, BB]  # best first
  method: fit
  default_probabilities: default_probabilities.csv  # cumulative

credit:
  own: BANK  # without it there is no DVA
  names:
    BANK: {rating: AA, recovery: 40%, cds_spreads: {1Y: 30bp, 5Y: 55bp, 10Y: 75bp}}
    ACME: {rating: A, recovery: 40%, cds_spreads: {1Y: 60bp, 5Y: 110bp, 10Y: 140bp}}
    GLOBEX: {rating: BBB, recovery: 35%, hazard_rates: {5Y: 2.4%, 10Y: 3%}}

netting_sets:
  ACME-ISDA:
    counterparty: ACME
    csa:
      threshold: {AA: 2M, A: 1M, BBB: 0}  # ACME posts what it owes above this
      own_threshold: 2M
  GLOBEX-ISDA:
    counterparty: GLOBEX
    termination: {below: BBB}  # closed out at its value if GLOBEX falls to BB

trades: trades.csv  # or an xlsx file, or a list of trades
