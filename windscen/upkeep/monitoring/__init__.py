"""What is wrong with a workspace, and telling someone of it."""
