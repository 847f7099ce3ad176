"""Puts a Pyomo model in the form that its `.nl` writer needs, for as long as it takes to write the file.

Pyomo's own `mpec.nl` changes the model for good, and fails on a two-sided condition and on a fixed variable.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, ConstraintList, VarList, is_fixed, quicksum
from pyomo.core.expr import SumExpression

from ._conditions import Condition, Side, conditions, fixed_value

#: A constraint on fixed variables alone may miss by this share of its terms: the limit on the local error.
_ROUNDING = 1e-9

#: vlcp reads this as infinite. The writer would drop a row whose limits really are.
_NO_LIMIT = 1e20


@contextmanager
def stated(model: Any) -> Iterator[ComponentMap]:
    """Replaces the conditions by paired rows. Yields the name for each variable and row that was added."""
    with ExitStack() as undo:
        found = conditions(model)
        constraints = list(model.component_data_objects(Constraint, active=True, descend_into=True))
        constant = [constraint for constraint in constraints if is_fixed(constraint.body)]
        for component in [*filter(_holds, constant), *(condition.component for condition in found)]:
            component.deactivate()
            undo.callback(component.activate)
        rows = _Rows(model, undo)
        for condition in found:
            if not condition.is_switched_off:
                rows.add(condition)
        rows.list_variables(has_others=len(constant) < len(constraints))
        yield rows.names


def _holds(constraint: Any) -> bool:
    """Whether fixed variables meet their constraint. In the file only the rounding of its sum would be left."""
    body = constraint.body
    terms = body.args if isinstance(body, SumExpression) else [body]
    rounding = _ROUNDING * sum(abs(fixed_value(term)) for term in terms)
    lower, upper = _interval(constraint.lb, constraint.ub)
    return bool(lower - rounding <= fixed_value(body) <= upper + rounding)


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -inf if lower is None else lower, inf if upper is None else upper


class _Rows:
    """A block of the model that holds the added variables and rows. Their names are those of `mpec.nl`."""

    def __init__(self, model: Any, undo: ExitStack) -> None:
        self.names = ComponentMap()
        self._undo = undo
        self._paired: list[Any] = []
        self._block = Block(concrete=True)
        model.add_component(unique_component_name(model, "vlcp"), self._block)
        undo.callback(model.del_component, self._block)
        self._block.variables = VarList()
        self._block.equations = ConstraintList()

    def add(self, condition: Condition) -> None:
        name = condition.component.name
        if equation := condition.equation:
            self.names[self._block.equations.add((0, equation.body, 0))] = name
            return
        first, second = condition.sides
        if condition.owner is not None and condition.owner.limit_count:
            bounded = condition.owner
            variable = bounded.body
        else:
            bounded = second if second.limit_count else first
            variable = self._define(bounded.body, f"{name}.v", f"{name}.e")
        self._bound(variable, bounded)
        other = first if bounded is second else second

        # The writer drops the constant of a paired row, so that row is one auxiliary variable.
        auxiliary = self._define(_row(other, bounded), f"{name}.bv", f"{name}.bc")
        paired = Constraint(expr=auxiliary >= 0)
        self._block.add_component(f"paired_{len(self.names)}", paired)
        paired._vid = id(variable)
        paired._complementarity = (bounded.lower is not None) + 2 * (bounded.upper is not None)
        self.names[paired] = f"{name}.c"
        self._paired.append(variable)

    def list_variables(self, has_others: bool) -> None:
        """The writer lists only variables that occur in a row, so the paired ones get a sum that asks for nothing.

        It also refuses a model without variables. If the model `has_others`, none needs to be made up.
        """
        listed = list(self._paired)
        if not (listed or has_others):
            listed.append(self._block.variables.add())
            self.names[listed[0]] = "(unused)"
        if listed:
            self.names[self._block.equations.add(quicksum(listed) <= _NO_LIMIT)] = "(idle)"

    def _define(self, expression: Any, variable_name: str, row_name: str) -> Any:
        """A new variable that an equation sets to the `expression`."""
        variable = self._block.variables.add()
        self.names[variable] = variable_name
        self.names[self._block.equations.add(variable == expression)] = row_name
        return variable

    def _bound(self, variable: Any, side: Side) -> None:
        """Tightens the bounds of the `variable` to the limits of the `side`."""
        own = _interval(*variable.bounds)
        limits = _interval(side.lower, side.upper)
        self._undo.callback(variable.setlb, variable._lb)
        self._undo.callback(variable.setub, variable._ub)
        variable.bounds = max(own[0], limits[0]), min(own[1], limits[1])


def _row(side: Side, bounded: Side) -> Any:
    """The `side` as a row that is not negative where `bounded` is on its lower limit, nor positive on its upper."""
    if not side.limit_count:
        return side.body
    excess = side.body - side.lower if side.lower is not None else side.upper - side.body
    return excess if bounded.lower is not None else -excess
