"""Studies: sweeps cut into chunks, run anywhere, stored as they finish, and resumed."""
