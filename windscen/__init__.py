"""Wind and power scenarios for planning and running Brazil's power system.

The names in `__all__` are the public API; every other module is internal. They are listed in `__init__.pyi` and
imported on first use, so that `windscen --help` loads no numerical library.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
