"""From a model to amplitudes and matrix elements."""
