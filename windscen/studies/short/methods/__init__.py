"""One module for each short-term method. `windscen.methods` lists them."""
