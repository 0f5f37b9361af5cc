"""What may have become of a swaption by a day. The backward pass carries a value for each possibility."""

import numpy as np

from cva_cli.products.flows import SwapOption

WAITING = -1


class Statuses:
    """A status is WAITING, which stays once the option has lapsed, or the number of the day it was exercised on.

    Two exercises lead to the same flows once the periods between them are paid, and the later then stands for both.
    """

    def __init__(self, option: SwapOption) -> None:
        self.option = option
        self._last_day = option.last_pay if option.physical else int(option.exercise_days[-1])
        paid_by = [
            max(leg.fixed.pay[leg.fixed.entry < entry].max(initial=0) for leg in option.legs) * option.physical
            for entry in option.entry_days
        ]
        self._merged_by = np.maximum(paid_by, option.exercise_days)

    def on(self, day: int) -> list[int]:
        """After any decision on the day itself."""
        if day >= self._last_day:
            return [WAITING]
        passed = int(self.option.exercise_days.searchsorted(day, side="right"))
        return [WAITING, *range(max(int(self._merged_by.searchsorted(day, side="right")) - 1, 0), passed)]

    def exercised_on(self, day: int) -> int | None:
        number = int(self.option.exercise_days.searchsorted(day))
        return number if day in self.option.exercise_days[number : number + 1] else None


def position(status: int, later: list[int]) -> int:
    """Where a status is found in the list of the same day or a later one."""
    return 0 if status == WAITING or len(later) == 1 else max(status - later[1], 0) + 1
