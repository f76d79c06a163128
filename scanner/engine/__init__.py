"""One block, with no I/O: circles, drift correction, recovery, pairing and the count."""
