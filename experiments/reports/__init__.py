"""Self-contained HTML reports, a module for each command."""
