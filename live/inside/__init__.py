"""The Python that runs only inside Pyodide, where it is the package ``curvereg_live``."""
