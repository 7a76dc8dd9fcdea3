"""Curves, quotes, conventions, schedules and trades. A day is an integer: days since 1970."""
