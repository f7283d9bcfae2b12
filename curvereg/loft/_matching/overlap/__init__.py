"""Judging and refining a transform on the pixels that the two images share."""
