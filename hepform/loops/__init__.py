"""One-loop integrals as expressions."""
