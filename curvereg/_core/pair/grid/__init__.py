"""The shift test for curves on one even grid, where the FFT separates the frequencies."""
