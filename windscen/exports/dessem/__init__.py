"""Short-term runs as DESSEM's `renovaveis.dat`."""
