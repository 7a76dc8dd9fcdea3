"""The files of the Open Source Risk Engine (ORE): portfolios, fixings and markets."""
