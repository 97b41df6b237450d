"""Looking after a workspace: finding damage, rebuilding inputs, and removing old runs."""
