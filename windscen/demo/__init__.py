"""The demo: synthetic inputs for five Brazilian sites."""
