"""Did the treatment matter? Mixed models, permutation tests and power."""
