"""`shift_test`: one pair of sampled curves, on an even grid or at their own times."""
