"""Instruments: their protocols, and the simulated and real ones behind them."""
