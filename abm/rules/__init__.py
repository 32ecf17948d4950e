"""The biology, written once as plain functions that every engine uses."""
