"""A local page on which to play with a scenario. Only `page` and `server` need the extra `explore`."""
