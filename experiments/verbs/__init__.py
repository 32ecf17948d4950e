"""The analyses as `patchwave` and its commands offer them. Each file holds one verb, and the result that it gives."""
