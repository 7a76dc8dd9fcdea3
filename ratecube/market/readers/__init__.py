"""Readers of users' files. They check everything, and name the row of each fault."""
