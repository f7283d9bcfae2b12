"""The paper's descriptor of a point, and its test of two points."""
