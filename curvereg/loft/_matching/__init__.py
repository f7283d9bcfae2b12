"""Matching whole images, which we built on the paper's descriptor."""
