"""Jinja templates. This file only lets Python find the folder."""
