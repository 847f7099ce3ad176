"""A market equilibrium in Pyomo: each firm produces until the price meets its marginal cost."""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import pyvlcp.pyomo  # noqa: F401

BASE_COST = {"wind": 2.0, "gas": 5.0, "oil": 40.0}

model = pyo.ConcreteModel()
model.output = pyo.Var(BASE_COST)
model.price = pyo.Var()
model.profit = Complementarity(
    BASE_COST, rule=lambda m, firm: complements(m.output[firm] >= 0, BASE_COST[firm] + m.output[firm] >= m.price)
)
model.clearing = pyo.Constraint(expr=sum(model.output.values()) == 23 - model.price)

results = pyo.SolverFactory("vlcp").solve(model)
print(f"{results.solver.termination_condition}: the price is {model.price.value:.2f}")
assert abs(model.price.value - 10) < 1e-9 and model.output["oil"].value == 0
