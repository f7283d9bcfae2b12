"""Match two whole images: detect, describe, pair up, refine, and check the geometry."""

import numpy as np

from curvereg._core.arrays import Array, as_count, as_positive
from curvereg.loft._descriptor.criterion import as_allowance
from curvereg.loft._descriptor.describe import require_room
from curvereg.loft._descriptor.locate import Progress
from curvereg.loft._matching import geometry, refine
from curvereg.loft._matching.pairs import mutual_best, shortlist
from curvereg.loft._matching.pyramid import Keypoints, detect
from curvereg.loft._matching.result import MatchResult
from curvereg.loft._pixels import Picture, as_grey, noise_levels

_MAX_POINTS = 50_000
_LONGEST_SIDE = 65_535
_LEAST_HALF = 16  # a smaller image, even enlarged twofold, leaves a patch no room to move
_CREDIBLE = 1e-3  # a match with a lower p-value is not counted as evidence of a transform


def match_images(
    image_a: Picture,
    image_b: Picture,
    *,
    max_points: int = 1000,
    sigma: float | tuple[float, float] | None = None,
    model: str = "auto",
    tolerance: float | None = None,
    jitter: float = 0.35,
    progress: Progress | None = None,
) -> MatchResult:
    """Find the points that two images share, and the transform from one to the other.

    The images may differ by any turn, a zoom, brightness, contrast, heavy noise and a moderate
    change of viewpoint. Nothing is random: the same images give the same result.

    Parameters
    ----------
    image_a, image_b : array_like or Pillow image
        Grey or colour, of any real type, from 33 pixels a side to 80 megapixels.
    max_points : int
        The most keypoints to take from each image, up to 50,000.
    sigma : float or pair of floats, optional
        The noise level of both images, or of each. By default, `estimate_noise` of each.
    model : {"auto", "similarity", "homography"}
        The kind of transform. "auto" takes a homography only if it fits clearly better.
    tolerance : float, optional
        How far an inlier may lie from where the transform puts it, in pixels of `image_b`. By
        default 3, growing with the side of an image of over a megapixel.
    jitter : float
        The model error that the p-values allow for, from 0 to 1. A true match typically differs,
        on top of its noise, as much as if it had moved by this many pixels of its pyramid level.
    progress : callable, optional
        Called now and then with the share of the work done. It may raise, to cancel.

    Returns
    -------
    MatchResult

    Examples
    --------
    How was this picture turned and enlarged?

    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from curvereg import loft
    >>> rng = np.random.default_rng(0)
    >>> image = ndimage.gaussian_filter(rng.random((200, 200)), 3)
    >>> copy = ndimage.zoom(ndimage.rotate(image, 30), 1.5)
    >>> result = loft.match_images(image, copy)
    >>> round(np.degrees(result.rotation)), round(result.zoom, 2)
    (30, 1.5)
    """
    grey_a, grey_b = as_grey(image_a, "image_a"), as_grey(image_b, "image_b")
    for name, grey in ("image_a", grey_a), ("image_b", grey_b):
        require_room(grey.shape, _LEAST_HALF, name, "use a larger picture")
        if max(grey.shape) > _LONGEST_SIDE:
            raise ValueError(f"{name} has a side of over {_LONGEST_SIDE} pixels; cut it in pieces")
    tolerance = _check_options(max_points, model, tolerance, grey_b.size)
    jitter = as_allowance(jitter, "jitter")
    sigma_a, sigma_b = noise_levels(grey_a, grey_b, sigma)
    report = progress or (lambda done: None)

    a = detect(grey_a, sigma_a, refine.MARGIN, max_points, lambda done: report(0.3 * done))
    b = detect(grey_b, sigma_b, refine.MARGIN, max_points, lambda done: report(0.3 + 0.3 * done))
    a, b, fit = _pair_up(a, b, lambda done: report(0.6 + 0.3 * done))
    noise = sigma_a / (a.unit * a.scale), sigma_b / (b.unit * b.scale)
    pvalues, informative = refine.judge(fit, *noise, jitter)
    points_a, points_b = a.in_image(a.centres), b.in_image(fit.places)
    scales, radii = fit.zoom * b.scale / a.scale, refine.LAYOUT.radius * a.scale

    matches = geometry.Matches(
        geometry.as_complex(points_a),
        geometry.as_complex(points_b),
        scales * np.exp(1j * fit.angle),
        radii,
        informative & (pvalues > _CREDIBLE),
    )
    found = geometry.find_consensus(matches, model, tolerance)
    factor = found and geometry.local_factor(found.transform, matches.a[found.inliers].mean())
    report(1.0)
    return MatchResult(
        points_a=points_a,
        points_b=points_b,
        angles=fit.angle,
        scales=scales,
        radii=radii,
        pvalues=pvalues,
        informative=informative,
        inliers=found.inliers if found else np.zeros(len(scales), bool),
        transform=found.transform if found else None,
        model=found.model if found else None,
        rotation=None if factor is None else float(np.angle(factor)),
        zoom=None if factor is None else float(np.abs(factor)),
        sigma_a=sigma_a,
        sigma_b=sigma_b,
        shape_a=grey_a.shape,
        shape_b=grey_b.shape,
    )


def _check_options(max_points: int, model: str, tolerance: float | None, pixels: int) -> float:
    """Return the tolerance to use."""
    if as_count(max_points, "max_points") > _MAX_POINTS:
        raise ValueError(f"max_points={max_points} is past the limit of {_MAX_POINTS}; lower it")
    if model not in geometry.MODELS:
        raise ValueError(f"unknown model {model!r}; choose one of {', '.join(geometry.MODELS)}")
    if tolerance is None:
        return 3 * max(1, np.sqrt(pixels / 1e6))
    if (distance := as_positive(tolerance, "tolerance")).ndim:
        raise ValueError("tolerance must be one number of pixels")
    return float(distance)


def _pair_up(
    a: Keypoints, b: Keypoints, progress: Progress
) -> tuple[Keypoints, Keypoints, refine.PatchFit]:
    """The keypoints that are each other's best partner, best first, and their refined fit."""
    if not (len(a.centres) and len(b.centres)):
        none: Array = np.empty(0, np.intp)
        return a.take(none), b.take(none), refine.PatchFit(np.empty((0, 2)), *np.empty((6, 0)))
    templates, coeffs = refine.make_templates(a), refine.describe_keypoints(b)
    first, second = shortlist(templates.coeffs, coeffs, progress)
    score, angle = refine.score_pairs(templates, coeffs, first, second)
    best = mutual_best(first, second, score)
    first, second = first[best], second[best]
    fit = refine.refine(templates.take(first), b.take(second), coeffs[second], angle[best])
    return a.take(first), b.take(second), fit
