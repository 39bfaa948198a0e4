"""The default estimator: the noise by frequency and channel, against a prior of free latency."""
