"""LoFT, the localised Fourier transform: do two points show one patch of a scene, turned?

`match_images` builds the registration of whole images on that test.

Points are (row, column), with pixel centres at whole numbers. Angles are in radians,
counter-clockwise on screen. Noise levels are in the image's own grey levels.
"""

from curvereg.loft._descriptor.criterion import CompareResult, compare
from curvereg.loft._descriptor.describe import Descriptors, describe
from curvereg.loft._descriptor.locate import LocateResult, locate
from curvereg.loft._descriptor.profiles import RingProfiles, ring_profiles
from curvereg.loft._matching.match import match_images
from curvereg.loft._matching.result import MatchResult
from curvereg.loft._pixels import estimate_noise

__all__ = [
    "CompareResult",
    "Descriptors",
    "LocateResult",
    "MatchResult",
    "RingProfiles",
    "compare",
    "describe",
    "estimate_noise",
    "locate",
    "match_images",
    "ring_profiles",
]
