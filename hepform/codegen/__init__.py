"""From expressions to compiled C."""
