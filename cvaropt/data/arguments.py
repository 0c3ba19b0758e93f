"""Use `cvaropt.inputs.arguments`."""

from cvaropt.inputs.arguments import check_number as check_number
