"""The view that compares or aligns curves."""
