"""What the workers' template loads before it is forked."""

import gc
import importlib

gc.disable()  # loading makes much that lasts, and little garbage
for module in ("distributed", "windscen.studies.study", "windscen.inputs.power_sources"):
    importlib.import_module(module)
gc.freeze()
gc.enable()
