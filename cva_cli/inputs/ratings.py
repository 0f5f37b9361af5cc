"""Ratings as agencies spell them, mapped to the matrix's, and the matrix's tables made complete."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from cva_cli.credit.spec import MatrixSpec
from cva_cli.errors import Faults, log, refuse

Value = TypeVar("Value")
MOST_RATINGS = 30
_CLASSES = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_NOTCHES = {"1": "+", "2": "", "3": "-"}
_DEFAULT = ("D", "DEFAULT", "DEF", "SD")
_NOT_RATED = ("NR", "N.R.", "WR", "NOT RATED", "WITHDRAWN")
_LARGEST_REPAIR = 0.005


def _class_and_notch(rating: str) -> tuple[str, str] | None:
    text = rating.upper().replace("\u2212", "-").replace("\u2013", "-").replace(" ", "")
    if match := re.fullmatch(r"(AAA|AA|A|BBB|BAA|BB|BA|B|CCC|CAA|CC|CA|C)([-+123]?)(?:[/-]C)?", text):
        return _CLASSES.get(match[1], match[1]), _NOTCHES.get(match[2], match[2])
    return None


def on_scale(rating: str, scale: tuple[str, ...]) -> str:
    """The matrix's rating with the same spelling, or else the same notch, the same class, or any class under B."""
    if rating in scale:
        return rating
    mine, theirs = _class_and_notch(rating), {name: _class_and_notch(name) for name in scale}
    candidates = [[name for name in scale if name.casefold() == rating.casefold()]]
    if mine:
        candidates += [[name for name, other in theirs.items() if other == wanted] for wanted in (mine, (mine[0], ""))]
        candidates.append([name for name, other in theirs.items() if other and other[0][0] == mine[0][0] == "C"])
    for found in candidates:
        if len(found) == 1:
            log.warning(f"rating {rating} is taken as the matrix's {found[0]}")
            return found[0]
    raise refuse(f"rating '{rating}' is not in matrix.ratings; choose from {', '.join(scale)}")


def keyed_on_scale(
    values: Mapping[str, Value], scale: tuple[str, ...], faults: Faults, *keys: object
) -> dict[str, Value]:
    mapped: dict[str, Value] = {}
    for rating, value in values.items():
        with faults.under(*keys, rating):
            if (found := on_scale(rating, scale)) in mapped:
                raise refuse(f"'{rating}' and another rating here are both the matrix's {found}; keep one")
            mapped[found] = value
    return mapped


def checked_matrix(spec: MatrixSpec, faults: Faults) -> MatrixSpec:
    scale = tuple(rating for rating in spec.ratings if rating.upper() not in _DEFAULT)
    if len(set(scale)) < len(scale) or not 1 <= len(scale) <= MOST_RATINGS or "from" in scale:
        faults.add(
            f"matrix.ratings must list from 1 to {MOST_RATINGS} different ratings, best first", "matrix", "ratings"
        )
        return spec
    order = [known for rating in scale if (known := _class_and_notch(rating))]
    ranks = [("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C").index(grade) for grade, _ in order]
    if ranks != sorted(ranks):
        faults.add(f"matrix.ratings, {', '.join(scale)}, are out of order; list the best first", "matrix", "ratings")
    needs = {"fit": ["default_probabilities"], "given": ["one_year"], "jlt": ["one_year", "default_probabilities"]}
    needs["mcnulty-levin"] = needs["given" if spec.premium is not None else "jlt"]
    for key in needs[spec.method]:
        if not getattr(spec, key):
            faults.add(f"matrix.method {spec.method} needs matrix.{key}; add it", "matrix", "method")
    if spec.weights and not any(spec.weights.values()):
        faults.add("matrix.weights are all 0; give some year a weight", "matrix", "weights")
    targets = _targets(spec.default_probabilities, scale, faults)
    return replace(spec, ratings=scale, default_probabilities=targets, one_year=_one_year(spec.one_year, scale, faults))


def _targets(
    given: Mapping[float, Mapping[str, float]], scale: tuple[str, ...], faults: Faults
) -> dict[float, dict[str, float]]:
    targets: dict[float, dict[str, float]] = {}
    earlier: dict[str, float] = {}
    for year in sorted(given):
        keys = ("matrix", "default_probabilities", year)
        row = targets[year] = keyed_on_scale(given[year], scale, faults, *keys)
        if missing := [rating for rating in scale if rating not in row]:
            faults.add(f"year {year:g} has no default probability for {', '.join(missing)}; add it", *keys)
        for rating, probability in row.items():
            if probability < earlier.get(rating, 0):
                message = f"{rating}'s default probability falls to {probability:.2%} in year {year:g}"
                faults.add(f"{message}; give cumulative probabilities", *keys)
        earlier = row
    return targets


def _one_year(
    given: Mapping[str, Mapping[str, float]], scale: tuple[str, ...], faults: Faults
) -> dict[str, dict[str, float]]:
    keys = ("matrix", "one_year")
    for label, row in given.items():
        if label.upper() in _DEFAULT and any(x for to, x in row.items() if to.upper() not in _DEFAULT):
            faults.add("the row of default must stay in default; is the matrix transposed?", *keys, label)
    rated = {label: label for label in given if label.upper() not in (*_DEFAULT, *_NOT_RATED)}
    labels = keyed_on_scale(rated, scale, faults, *keys)
    if given and (missing := [rating for rating in scale if rating not in labels]):
        faults.add(f"matrix.one_year has no row for {', '.join(missing)}; add it", *keys)
    rows, rescaled, spread = {}, [], []
    for rating, label in labels.items():
        cells = given[label]
        row = keyed_on_scale(
            {to: x for to, x in cells.items() if to.upper() not in (*_DEFAULT, *_NOT_RATED)},
            scale,
            faults,
            *keys,
            label,
        )
        row["D"] = sum(x for to, x in cells.items() if to.upper() in _DEFAULT)
        total, kept = sum(cells.values()), sum(row.values())
        if abs(total - 1) > _LARGEST_REPAIR or not kept:
            message = (
                f"row {label} of the matrix sums to {total:.2%}; a row holds all moves from one rating, to D and NR too"
            )
            faults.add(message, *keys, label)
            continue
        rescaled += [f"{label} ({total:.4%})"] * (abs(total - 1) > 1e-9)
        spread += [f"{label} ({total - kept:.2%})"] * any(x for to, x in cells.items() if to.upper() in _NOT_RATED)
        rows[rating] = {to: row.get(to, 0.0) / kept for to in (*scale, "D")}
    if given and not any(to.upper() in _DEFAULT for row in given.values() for to in row):
        faults.add("matrix.one_year has no column for default; add one headed D", *keys)
    if rescaled:
        log.warning(f"matrix: rescaled these rows to sum to 100%: {', '.join(rescaled)}")
    if spread:
        log.warning(f"matrix: spread the NR column over each row's other entries, in proportion: {', '.join(spread)}")
    return rows
