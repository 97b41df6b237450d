"""Power learnt from metered generation, and the energy that is cut."""
