"""Matching keypoints: detect, pair up, refine, and find the transforms that they agree on."""
