"""Files over the framed link: what `pmstsk send`, `receive` and `link` are built from."""
