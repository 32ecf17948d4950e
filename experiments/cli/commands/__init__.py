"""The commands. Each module holds one function `command`, and imports heavy libraries inside it."""
