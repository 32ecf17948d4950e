"""The four papers, redrawn and checked. Each module has a `TITLE` and a function `study(paper)`."""
