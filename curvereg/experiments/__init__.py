"""The paper's simulations: seeded, chunked, and the same on any executor.

``python -m curvereg.experiments`` runs them at the paper's size; `load_table` reads the results.
"""

from curvereg.experiments._distortion import Distortion
from curvereg.experiments._level import level_experiment
from curvereg.experiments._power import power_experiment, power_steps
from curvereg.experiments._signals import sample_curve, signal_coefficients
from curvereg.experiments._tables import load_table
from curvereg.experiments._wilks import NullDraws, null_draws, null_steps
from curvereg.experiments.keypoints import keypoint_experiment, keypoint_histogram, keypoint_summary

__all__ = [
    "Distortion",
    "NullDraws",
    "keypoint_experiment",
    "keypoint_histogram",
    "keypoint_summary",
    "level_experiment",
    "load_table",
    "null_draws",
    "null_steps",
    "power_experiment",
    "power_steps",
    "sample_curve",
    "signal_coefficients",
]
