"""A frame made usable: masks, dots, bands, repeats, lines and the depth's relief."""
