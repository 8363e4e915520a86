"""The FORM library. This file only lets Python find the folder."""
