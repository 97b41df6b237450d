"""One module for each method of learning power. `windscen.methods` lists them."""
