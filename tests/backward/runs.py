"""Made-up trades and terms for the backward tests, and a way to run them."""

from tests.support import ONE_CURRENCY, SWAP

METHODS = ("lattice", "paths")
BERMUDAN = SWAP | {"id": "B", "type": "swaption", "exercise": "bermudan", "position": "long", "start": "2027-07-02"}
SHORT_BERMUDAN = BERMUDAN | {"end": "2031-07-02"}
EUROPEAN = BERMUDAN | {"exercise": "european", "end": "2028-07-02", "fixed_rate": 0.025}
CAP = {key: SWAP[key] for key in ("netting_set", "notional", "start", "end", "index")}
CAP |= {"id": "C", "type": "cap", "position": "long", "strike": 0.025}
NO_RATES = {
    "market": {"curves": {"EUR-ESTR": {"zero_rates": {"1Y": 0, "5Y": 0, "10Y": 0, "30Y": 0}}}},
    "model": {"rates": {"EUR": {"volatility": 0}}},
}


def cash(amount, end, name="F"):
    return {"id": name, "type": "cashflow", "netting_set": "SET", "currency": "EUR", "amount": amount, "end": end}


def trades(*listed):
    return {"trades": list(listed)}


def terms(**given):
    return {"netting_sets": {"SET": given}}


def name(key="ACME", **given):
    return {"credit": {"names": {key: given}}}


def hazard(rate, key="ACME", **given):
    return name(key, hazard_rates={"10Y": rate}, **given)


def backward(desk, *changes, method="lattice", base=ONE_CURRENCY, **keys):
    """The first netting set's row of the summary."""
    desk.write(*changes, {"backward": {"method": method, "compare": False, "exercise": "none"} | keys}, base=base)
    if "matrix" in desk.run_file.read_text():
        desk.cva("calibrate-matrix", "--quiet")
    if method == "paths":
        desk.cva("gen-market", "--quiet")
    desk.cva("backward", "--quiet")
    return desk.rows("backward", "summary")[0]


def npvs(desk, *changes, base=ONE_CURRENCY):
    """By trade, from the forward framework's pricers."""
    desk.write(*changes, {"simulation": {"paths": 512}}, base=base).cva("gen-market", "--quiet")
    desk.cva("value", "--quiet")
    return {row["trade"]: row["npv"] for row in desk.rows("values", "trades")}
