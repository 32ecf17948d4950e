"""The commands. Each is a function whose name ends in `_command`, and imports heavy libraries inside it."""
