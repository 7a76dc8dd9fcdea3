"""From a sheet to a tidy table: its header, and how its numbers and dates are spelt."""
