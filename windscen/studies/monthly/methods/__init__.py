"""One module for each method of drawing months, and each source of a transfer function. See `windscen.methods`."""
