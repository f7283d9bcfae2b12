"""The parts of `align` and `cluster`: match curves to templates, sort them, and rank them."""
