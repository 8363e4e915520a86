"""Immutable expression nodes, built-in tensors, conjugation, text and LaTeX."""

# The nodes' methods call the constructors, which need the node classes: load the classes first.
from hepform.expr import nodes as nodes
