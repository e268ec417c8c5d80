"""Users' own netlists: how hot they get, and versions of them that heat themselves."""
