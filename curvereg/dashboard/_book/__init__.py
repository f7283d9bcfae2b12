"""Views and plots in notebooks, and in the built book."""
