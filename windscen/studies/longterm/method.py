"""What a method must provide to extend a mast's record."""

from dataclasses import dataclass

from windscen.methods import Method
from windscen.models.longterm import mcp


@dataclass(frozen=True, kw_only=True)
class ExtensionMethod(Method):
    form: mcp.Form
    keeps_variance: bool = False  # its prediction varies as the mast does, so no residuals are added
