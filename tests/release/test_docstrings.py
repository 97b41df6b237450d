"""`help()` on any public function explains all that it takes and gives."""

import inspect
import re
import typing

import pytest

import windscen

FUNCTIONS = [name for name in windscen.__all__ if inspect.isfunction(getattr(windscen, name))]


def section(function, title):
    """The text under a NumPy-style heading."""
    parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "")
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def entries(text):
    """The heads of the entries that have an indented description."""
    return re.findall(r"(?m)^(\S.*)\n    \S", text)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_and_the_result_are_documented(name):
    function = getattr(windscen, name)
    parameters = inspect.signature(function).parameters
    documented = [word.strip(" *") for head in entries(section(function, "Parameters")) for word in head.split(",")]
    assert sorted(documented) == sorted(parameters)
    assert entries(section(function, "Returns"))
    assert typing.Unpack not in [typing.get_origin(one.annotation) for one in parameters.values()]
