"""Reads Pyomo's complementarity conditions, and finds the variable that each belongs to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentSet
from pyomo.core import Constraint, is_fixed, value
from pyomo.core.base.var import VarData
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression, identify_variables
from pyomo.mpec import Complementarity
from pyomo.repn import generate_standard_repn


class Side(NamedTuple):
    """`lower <= body <= upper`, with None for a limit that was not written."""

    lower: float | None
    body: Any
    upper: float | None
    is_equation: bool = False

    @property
    def limit_count(self) -> int:
        return (self.lower is not None) + (self.upper is not None)

    def has_further_bound(self) -> bool:
        """Whether the variable that is the body has a bound on a side without a limit."""
        return (self.lower is None and self.body.has_lb()) or (self.upper is None and self.body.has_ub())


@dataclass
class Condition:
    """Two sides that are complementary."""

    component: Any
    sides: tuple[Side, Side]
    owner: Side | None = None
    """The side whose body is the variable of this condition, if it has one of its own."""
    is_switched_off: bool = False

    @property
    def equation(self) -> Side | None:
        """As in Pyomo, a side that is an equation holds by itself."""
        return next((side for side in self.sides if side.is_equation), None)

    def variable_sides(self) -> list[Side]:
        """The sides that are one variable: first one without a further bound, and else the second, as in Pyomo."""
        sides = [side for side in reversed(self.sides) if isinstance(side.body, VarData)]
        return sorted(sides, key=Side.has_further_bound)


def conditions(model: Any) -> list[Condition]:
    """The active conditions. Each variable belongs to one at most, and switches it off if it is fixed."""
    found = [_read(data) for data in model.component_data_objects(Complementarity, active=True, descend_into=True)]
    matching = _Matching(model)
    # A condition that can have only one variable chooses first.
    for condition in sorted(found, key=lambda condition: len(condition.variable_sides()) or 3):
        matching.assign(condition)
    return found


class _Matching:
    def __init__(self, model: Any) -> None:
        self._model = model
        self._taken = ComponentSet()

    def assign(self, condition: Condition) -> None:
        sides = [side for side in condition.variable_sides() if side.body not in self._taken]
        variables = [side.body for side in sides] or _sole_variables(condition)
        variables = [variable for variable in variables if variable not in self._taken]
        fixed = [variable for variable in variables if variable.fixed]
        free = [variable for variable in variables if not (variable.fixed or condition.equation)]
        # Beside a variable that nothing else could settle, a fixed one is only a parameter.
        if fixed and all(variable in self._in_equations for variable in free):
            self._taken.add(fixed[0])
            condition.is_switched_off = True
        elif free:
            self._taken.add(free[0])
            condition.owner = next((side for side in sides if side.body is free[0]), None)

    @cached_property
    def _in_equations(self) -> ComponentSet:
        constraints = self._model.component_data_objects(Constraint, active=True, descend_into=True)
        bodies = (constraint.body for constraint in constraints if constraint.equality)
        return ComponentSet(variable for body in bodies for variable in identify_variables(body))


def _sole_variables(condition: Condition) -> list[Any]:
    """The variable of each side that has just one, as `2 * x - 1 >= 0` has."""
    sides = (side for side in condition.sides if not side.is_equation)
    firsts = (list(islice(identify_variables(side.body), 2)) for side in sides)
    return [variables[0] for variables in firsts if len(variables) == 1]


def _read(component: Any) -> Condition:
    first, second = map(_side, component._args)
    condition = Condition(component, (first, second))
    if not condition.equation and first.limit_count + second.limit_count != 2:
        raise ValueError(
            f"the condition `{component.name}` must have an inequality on each side, "
            "or a two-sided one beside an expression"
        )
    return condition


def _side(expression: Any) -> Side:
    if isinstance(expression, EqualityExpression):
        left, right = expression.args
        return Side(0, left - right, 0, is_equation=True)
    if isinstance(expression, RangedExpression):
        lower, body, upper = expression.args
        if not (is_fixed(lower) and is_fixed(upper)):
            raise ValueError(f"the limits of `{expression}` must be constant")
        return Side(fixed_value(lower), body, fixed_value(upper))
    if not isinstance(expression, InequalityExpression):
        return Side(None, expression, None)
    left, right = expression.args
    # If both are fixed, a number is the limit, and a variable the body.
    if is_fixed(right) and not (is_fixed(left) and _has_variables(right)):
        return Side(None, left, fixed_value(right))
    if is_fixed(left):
        return Side(fixed_value(left), right, None)
    return Side(0, right - left, None)


def fixed_value(expression: Any) -> float:
    """The value of what Pyomo calls fixed. That includes `0 * y`, where y need have no value."""
    if next(identify_variables(expression, include_fixed=False), None) is None:
        return float(value(expression))
    return float(generate_standard_repn(expression).constant)


def _has_variables(expression: Any) -> bool:
    return next(identify_variables(expression), None) is not None
