"""The portfolio files of the Open Source Risk Engine (ORE)."""
