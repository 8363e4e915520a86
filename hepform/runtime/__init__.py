"""Hand-written C, in the folder `c`, and its Python face."""
