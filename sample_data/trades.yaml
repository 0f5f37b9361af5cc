# A made-up book with every product. docs/products.md lists the fields.

# A utility that hedges its loans
- {id: UT-SWAP-15Y, type: swap, netting_set: UTILITY-ISDA, notional: 60M, start: 2021-03-17, end: 2036-03-17,
   side: receiver, fixed_rate: 3.1%, index: EUR-EURIBOR-6M}
- {id: UT-AMORTISER, type: swap, netting_set: UTILITY-ISDA, notional: 40M, start: 2026-09-15, end: 2041-09-15,
   side: receiver, fixed_rate: 3.0%, index: EUR-EURIBOR-6M, notional_steps: {2031-09-15: 28M, 2036-09-15: 14M}}
- {id: UT-CANCELLABLE, type: cancellable_swap, netting_set: UTILITY-ISDA, notional: 20M, start: 2026-07-15,
   end: 2036-07-15, side: receiver, fixed_rate: 2.55%, index: EUR-EURIBOR-6M, position: long, first_cancel: 2029-07-15}
- {id: UT-CAP, type: cap, netting_set: UTILITY-ISDA, notional: 25M, start: 2025-11-20, end: 2032-11-20,
   position: short, strike: 3.25%, index: EUR-EURIBOR-3M}
- {id: UT-FLOOR, type: floor, netting_set: UTILITY-ISDA, notional: 25M, start: 2025-11-20, end: 2032-11-20,
   position: long, strike: 1.9%, index: EUR-EURIBOR-3M}

# A pension fund that hedges its liabilities
- {id: PF-SWAP-20Y, type: swap, netting_set: PENSION-ISDA, notional: 80M, start: 2026-07-02, end: 2046-07-02,
   side: payer, fixed_rate: 2.87%, index: EUR-ESTR, payment_lag: 1}
- {id: PF-SONIA, type: swap, netting_set: PENSION-ISDA, notional: 30M, start: 2025-06-23, end: 2035-06-23,
   side: payer, fixed_rate: 3.95%, index: GBP-SONIA}
- {id: PF-BASIS, type: basis_swap, netting_set: PENSION-ISDA, notional: 50M, start: 2026-08-03, end: 2033-08-03,
   side: payer, index: EUR-EURIBOR-3M, spread: 8bp, other_index: EUR-EURIBOR-6M}
- {id: PF-FRA, type: fra, netting_set: PENSION-ISDA, notional: 100M, start: 2027-01-04, end: 2027-07-05,
   side: payer, fixed_rate: 2.28%, index: EUR-EURIBOR-6M}

# An exporter that has swapped a dollar bond into euros
- {id: EX-XCCY, type: cross_currency_swap, netting_set: EXPORTER-ISDA, start: 2026-07-15, end: 2034-07-15,
   pay_currency: USD, pay_notional: 46.4M, pay_rate: 4.6%, pay_frequency: 6M, pay_day_count: 30/360,
   receive_currency: EUR, receive_notional: 40M, receive_index: EUR-EURIBOR-3M, receive_spread: 70bp}
- {id: EX-FORWARD, type: fx_forward, netting_set: EXPORTER-ISDA, buy_currency: GBP, buy_amount: 8.9M,
   sell_currency: EUR, sell_amount: 10M, end: 2027-12-15}
- {id: EX-OPTION, type: fx_option, netting_set: EXPORTER-ISDA, buy_currency: EUR, buy_amount: 15M,
   sell_currency: USD, sell_amount: 18.3M, end: 2029-06-15, position: long,
   premium: -700000, premium_date: 2026-07-02, premium_currency: EUR}

# An insurer that sells options and credit protection
- {id: IN-BERMUDAN, type: swaption, netting_set: INSURER-ISDA, notional: 30M, start: 2028-07-03, end: 2038-07-03,
   side: receiver, fixed_rate: 2.8%, index: EUR-EURIBOR-6M, position: long, exercise: bermudan}
- {id: IN-EUROPEAN, type: swaption, netting_set: INSURER-ISDA, notional: 25M, start: 2031-07-02, end: 2041-07-02,
   side: payer, fixed_rate: 4.5%, index: USD-SOFR, position: short, exercise: european, settlement: cash}
- {id: IN-RANGE, type: digital_cap, netting_set: INSURER-ISDA, notional: 20M, start: 2026-09-01, end: 2029-09-01,
   position: long, strike: 2.75%, payout: 1%, index: EUR-EURIBOR-3M, observation: weekly}
- {id: IN-DIGITAL, type: digital_floor, netting_set: INSURER-ISDA, notional: 20M, start: 2026-09-01, end: 2031-09-01,
   position: short, strike: 1.5%, payout: 0.5%, index: EUR-EURIBOR-6M}
- {id: IN-CDS, type: cds, netting_set: INSURER-ISDA, currency: EUR, notional: 15M, start: 2026-06-22, end: 2031-06-20,
   side: buyer, coupon: 250bp, reference: AIRLINE}

# An airline that has fixed the rate of its dollar leases
- {id: AI-SWAP, type: swap, netting_set: AIRLINE-ISDA, notional: 45M, start: 2026-07-02, end: 2038-07-02,
   side: receiver, fixed_rate: 3.8%, index: USD-SOFR, payment_lag: 2, rate_steps: {2031-07-02: 4.3%}}
- {id: AI-DEFERRED-FEE, type: cashflow, netting_set: AIRLINE-ISDA, currency: USD, amount: 400000, end: 2028-06-30}
