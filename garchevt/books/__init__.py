"""A book of positions in money: its risk, who drives it, its stress and its backtest."""
