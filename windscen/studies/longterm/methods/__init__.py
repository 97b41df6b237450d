"""One module for each regression that extends a mast. `windscen.methods` lists them."""
