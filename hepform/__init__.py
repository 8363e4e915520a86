"""Semi-automatic particle-physics calculations."""
