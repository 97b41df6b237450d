"""One module for each method of drawing hourly years or of reducing them. `windscen.methods` lists them."""
