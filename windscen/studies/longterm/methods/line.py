"""A straight line, by least squares."""

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod

METHOD = ExtensionMethod(
    name="line",
    revision=2,
    about="The mast's speed as a straight line of the reference's, by least squares.",
    form=mcp.Form(mcp.line_terms, mcp.least_squares),
)
