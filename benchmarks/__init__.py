"""Each product timed beside its yardstick, on synthetic data: `make bench`, or `make bench ONLY="gamlss ftm"`."""
