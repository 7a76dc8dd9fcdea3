"""Tables of trades, netting sets, CDS spreads and fixings."""
