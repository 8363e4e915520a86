"""The passes: functions from expressions to expressions."""
