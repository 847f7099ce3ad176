"""A general equilibrium with taxes in Pyomo: once the capital of mills is taxed, handicraft becomes profitable.

Each activity breaks even or is idle, each market clears or has the price 0, and the household spends its income.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import pyvlcp.pyomo  # noqa: F401

#: For each activity, its good, its unit cost at prices of 1, and the share of capital in that cost.
ACTIVITIES = {"farm": ("food", 1.0, 0.3), "mill": ("cloth", 1.0, 0.6), "handicraft": ("cloth", 1.1, 0.1)}
SPENDING = {"food": 0.5, "cloth": 0.5}
ENDOWMENT = {"labour": 110.0, "capital": 90.0}
SUBSTITUTION = 0.8

m = pyo.ConcreteModel()
m.tax = pyo.Param(ACTIVITIES, initialize=0.0, mutable=True)
m.level = pyo.Var(ACTIVITIES, initialize={"farm": 100, "mill": 100, "handicraft": 0})
m.price = pyo.Var([*SPENDING, *ENDOWMENT], initialize=1)
m.income = pyo.Var(initialize=200)
m.price["labour"].fix(1)  # The numeraire. By Walras's law its market clears with the others.


def paid(activity: str, factor: str) -> Any:
    return m.price[factor] * (1 + m.tax[activity]) if factor == "capital" else m.price[factor]


def share(activity: str, factor: str) -> float:
    return ACTIVITIES[activity][2] if factor == "capital" else 1 - ACTIVITIES[activity][2]


power = 1 - SUBSTITUTION
m.unit_cost = pyo.Expression(
    ACTIVITIES, rule=lambda m, a: sum(share(a, f) * paid(a, f) ** power for f in ENDOWMENT) ** (1 / power)
)
m.used = pyo.Expression(
    ACTIVITIES,
    ENDOWMENT,
    rule=lambda m, a, f: m.level[a] * ACTIVITIES[a][1] * share(a, f) * (m.unit_cost[a] / paid(a, f)) ** SUBSTITUTION,
)
m.revenue = pyo.Expression(expr=sum(m.tax[a] * m.price["capital"] * m.used[a, "capital"] for a in ACTIVITIES))


def excess_supply(good: str) -> Any:
    if good in ENDOWMENT:
        return ENDOWMENT[good] - sum(m.used[a, good] for a in ACTIVITIES)
    made = sum(m.level[a] for a in ACTIVITIES if ACTIVITIES[a][0] == good)
    return made - SPENDING[good] * m.income / m.price[good]


m.profit = Complementarity(
    ACTIVITIES,
    rule=lambda m, a: complements(m.level[a] >= 0, ACTIVITIES[a][1] * m.unit_cost[a] >= m.price[ACTIVITIES[a][0]]),
)
m.market = Complementarity(m.price.index_set(), rule=lambda m, g: complements(m.price[g] >= 0, excess_supply(g) >= 0))
m.budget = pyo.Constraint(expr=m.income == sum(m.price[f] * ENDOWMENT[f] for f in ENDOWMENT) + m.revenue)

solver = pyo.SolverFactory("vlcp")
# With no iteration allowed, the start is only tested: the untaxed economy must replicate its benchmark.
assert solver.solve(m, options={"max_iterations": 0}).solver.termination_condition == "optimal"

m.tax["mill"] = 0.6
condition = solver.solve(m).solver.termination_condition
levels = ", ".join(f"{a} {m.level[a].value:.1f}" for a in ACTIVITIES)
print(f"{condition}: the tax raises {pyo.value(m.revenue):.2f}, and the levels are {levels}")
assert condition == "optimal" and m.level["handicraft"].value > 0 and m.level["mill"].value > 0
assert abs(pyo.value(excess_supply("labour"))) < 1e-8
