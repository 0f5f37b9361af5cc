# The run behind `make demo`. Its names, quotes, agreements and trades are made up: see sample_data/README.md.
as_of: 2026-06-30
base_currency: EUR

market: ../sample_data/market.yaml
trades: ../sample_data/trades.yaml

model:
  type: hull-white
  rates:
    EUR: {mean_reversion: 0.02, volatility: calibrate}
    USD: {mean_reversion: 0.03, volatility: calibrate}
    GBP: {mean_reversion: 0.03, volatility: 0.95%}
  fx:
    EURUSD: {volatility: calibrate}
    EURGBP: {volatility: 6.5%}
  correlations:
    - [EUR, USD, 0.55]
    - [EUR, GBP, 0.6]
    - [USD, GBP, 0.5]
    - [EUR, EURUSD, 0.15]
    - [USD, EURUSD, -0.2]
    - [EURUSD, EURGBP, 0.35]

simulation:
  paths: 8192
  credit_paths: 81920
  seed: 1
  grid: auto

matrix:  # Lu and Juan (2010): fitted to their Table 3, starting from their Table 4
  ratings: [AAA, AA, A, BAA, BA, B, C]
  method: fit
  default_probabilities: ../sample_data/lu_juan_2010/table3.csv
  one_year: ../sample_data/lu_juan_2010/table4.csv
  weights: {1: 1, 10: 1, 30: 0.2}

credit:
  own: BANK
  names:
    BANK:
      rating: AA
      recovery: 40%
      cds_spreads: {1Y: 28bp, 3Y: 41bp, 5Y: 55bp, 10Y: 78bp}
    UTILITY:
      rating: A
      recovery: 40%
      cds_spreads: {1Y: 35bp, 3Y: 58bp, 5Y: 82bp, 10Y: 115bp}
    PENSION:  # no CDS trade on it, so it takes its rating's default probabilities
      rating: AA
      recovery: 50%
    EXPORTER:  # wrong-way: it weakens as the euro rises, which is when it owes us most
      rating: BAA
      recovery: 35%
      cds_spreads: {1Y: 90bp, 3Y: 135bp, 5Y: 175bp, 10Y: 215bp}
      correlations: {EURUSD: -0.4}
    INSURER:  # sells us protection on AIRLINE, and tends to default with it
      rating: A
      recovery: 40%
      cds_spreads: {1Y: 45bp, 5Y: 95bp, 10Y: 125bp}
      loadings: {GLOBAL: 0.6}
    AIRLINE:
      rating: BA
      recovery: 30%
      hazard_rates: {2Y: 3.2%, 5Y: 4.5%, 10Y: 5%}
      loadings: {GLOBAL: 0.6}

netting_sets:
  UTILITY-ISDA:  # thresholds that fall with either party's rating
    counterparty: UTILITY
    csa:
      threshold: {AA: 10M, A: 4M, BAA: 1M, BA: 0}
      own_threshold: {AA: 10M, A: 4M, BAA: 0}
  PENSION-ISDA:  # fully collateralised, so only the margin period is at risk
    counterparty: PENSION
    csa: {threshold: 0, own_threshold: 0, minimum_transfer: 250000, margin_period: 14D}
  EXPORTER-ISDA:
    counterparty: EXPORTER
    termination: {below: BA}
  INSURER-ISDA:
    counterparty: INSURER
  AIRLINE-ISDA:
    counterparty: AIRLINE
    mutual_puts: {dates: [2029-06-29, 2032-06-30], barrier: 1M}
