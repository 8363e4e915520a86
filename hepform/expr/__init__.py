"""Immutable expression nodes, built-in tensors, conjugation, text and LaTeX."""
