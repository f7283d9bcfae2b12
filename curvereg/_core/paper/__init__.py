"""The paper's method: its weights, its search over shifts, its null laws and its test."""
