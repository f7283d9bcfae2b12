"""The engine for uneven times, gaps, error bars and windows."""
