"""Getting data into a workspace, and saying what it holds."""
