"""The share of an exercise's marks that is left after each kind of fault. The lowest that applies counts."""

BLEMISH = 0.9  # right results, but it changes an argument, floods the output or evaluates points twice
WRONG_ERROR_BAR = 0.7
WRONG_SPREAD = 0.5
OVER_BUDGET = 0.5
WRONG_VALUE = 0.3
