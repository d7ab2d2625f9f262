"""Independent methods and published figures to check the solver against. They share no numerics with it."""
