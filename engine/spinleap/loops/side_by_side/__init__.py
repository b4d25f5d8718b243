"""The basic coupling: one loop takes all the approximations along an exact path that was made first.

Given that path, the shared Poisson proposals are its own flips, each with a mark that is uniform below its rate, and
a fresh Poisson process less every proposal that the exact run would have accepted.
"""
