"""The built-in estimators, in the order in which tables list them."""

from cvaropt.estimators.historical import Historical
from cvaropt.estimators.method import METHODS, Method

BUILT_IN: tuple[type[Method], ...] = (Historical,)

METHODS.update({method.name: method for method in BUILT_IN})
