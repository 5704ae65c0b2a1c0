"""How every solver gives up."""


class SolverFailure(Exception):
    """One start could not be integrated; another may do better."""
