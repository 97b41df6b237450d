"""One module per remote service. They download; readers parse."""
