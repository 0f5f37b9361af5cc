# The Bermudans of section 8 of Lu and Juan (2010). docs/backward.md sets the results beside the paper's.
#
#   cva backward configs/section8.yaml
#
# The paper names its date and no quote. These are that day's 3M LIBOR and swap rates, the latter from the Federal
# Reserve's H.15 release (FRED's DSWP series). It has no 20Y rate: that is the day's 20Y Treasury yield, 3.58%, plus the
# mean of the 10Y and 30Y swap spreads.
# The mean reversion is assumed, and the volatility is chosen to put the riskless boundary at the paper's 4.5%.
as_of: 2010-09-10
base_currency: USD

market:
  curves:
    USD-LIBOR-3M:
      deposit_rates: {3M: 0.292%}
      swap_rates: {1Y: 0.49%, 2Y: 0.78%, 3Y: 1.11%, 4Y: 1.46%, 5Y: 1.79%, 7Y: 2.32%, 10Y: 2.80%, 20Y: 3.39%, 30Y: 3.51%}
  discount: {USD: USD-LIBOR-3M}

model:
  type: hull-white
  rates:
    USD: {mean_reversion: 0.03, volatility: 1.15%}

simulation:
  grid: {step: 3M, end: 2030-09-16}

credit:  # "2% default" is read as a spread of 2%, for both parties
  own: HOLDER
  names:
    HOLDER: {recovery: 0%, hazard_rates: {30Y: 2%}}
    WRITER: {recovery: 0%, hazard_rates: {30Y: 2%}}

netting_sets:
  CALLABLE-TODAY: {counterparty: WRITER}
  NO-CALL-6M: {counterparty: WRITER}
  NO-CALL-2Y: {counterparty: WRITER}

trades:  # the right to receive fixed until 2030, every six months from the start
  - {id: TODAY, type: swaption, netting_set: CALLABLE-TODAY, exercise: bermudan, position: long, side: receiver,
     notional: 10M, start: 2010-09-14, end: 2030-09-14, fixed_rate: 4.5%, index: USD-LIBOR-3M}
  - {id: NC-6M, type: swaption, netting_set: NO-CALL-6M, exercise: bermudan, position: long, side: receiver,
     notional: 10M, start: 2011-03-14, end: 2030-09-14, fixed_rate: 5%, index: USD-LIBOR-3M}
  - {id: NC-2Y, type: swaption, netting_set: NO-CALL-2Y, exercise: bermudan, position: long, side: receiver,
     notional: 10M, start: 2012-09-14, end: 2030-09-14, fixed_rate: 5%, index: USD-LIBOR-3M}
