"""A book's vol risk along a model's parameters, and how much P&L that explains."""
