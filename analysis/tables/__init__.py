"""Reading a laboratory's files."""
