"""What the pages are built from: blocks, common plots, and the context of a run."""
