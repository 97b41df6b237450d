"""Long-term histories, P90 and the physical guarantee."""
