"""Tables of prices or returns, brought to a row for each date and a column for each asset."""
