"""UFO models, their parameter cards and their diagrams."""
