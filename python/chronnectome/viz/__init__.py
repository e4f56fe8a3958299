"""Figures: plain arrays and tables in, a Matplotlib figure out."""
