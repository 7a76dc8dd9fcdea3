"""Exposure profiles and xVA of netting sets, by simulation."""
