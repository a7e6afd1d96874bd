"""Which function is fitted on which domain, and the fits that come of it."""
