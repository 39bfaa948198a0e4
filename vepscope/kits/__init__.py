"""Only what programs written for earlier releases need. See `vepscope.released`."""
