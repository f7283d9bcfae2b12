"""The views that run the paper's simulations."""
