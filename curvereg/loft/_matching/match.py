"""Match two whole images: keypoints propose transforms, and the pixels decide."""

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import as_count, as_positive
from curvereg._core.cautions import warn
from curvereg.loft._descriptor.criterion import as_allowance
from curvereg.loft._descriptor.locate import Progress
from curvereg.loft._matching.cleaning import clean
from curvereg.loft._matching.keypoints.consensus import closeness
from curvereg.loft._matching.keypoints.matches import Matches, match_keypoints
from curvereg.loft._matching.result import MatchResult
from curvereg.loft._matching.scene import Scene
from curvereg.loft._matching.transforms import MODELS, as_pairs, local_factor
from curvereg.loft._matching.verdict import decide
from curvereg.loft._pixels import Picture, sigma_pair

_MAX_POINTS = 50_000  # all pairs are screened, so time grows with the square of this
_KEYPOINT_SHARE = 0.7  # of the time, roughly


def match_images(
    image_a: Picture,
    image_b: Picture,
    *,
    max_points: int = 1000,
    sigma: float | tuple[float, float] | None = None,
    model: str = "auto",
    mask_a: ArrayLike | None = None,
    mask_b: ArrayLike | None = None,
    nan_policy: str = "raise",
    tolerance: float | None = None,
    jitter: float = 0.35,
    progress: Progress | None = None,
) -> MatchResult:
    """Find the transform from one image to the other, and the points that they share.

    The images may differ by any turn, a zoom, brightness, contrast, heavy noise and a moderate
    change of viewpoint, and may overlap by as little as a tenth. Nothing is random: the same
    images give the same result.

    Parameters
    ----------
    image_a, image_b : array_like or Pillow image
        Grey or colour, of any real type, from 33 pixels a side to 80 megapixels.
    max_points : int
        The most keypoints to take from each image, up to 50,000.
    sigma : float or pair of floats, optional
        The noise level of both images, or of each. By default it is estimated.
    model : {"auto", "shift", "rigid", "similarity", "affine", "homography"}
        The kind of transform. "rigid" adds a turn to the shift, "similarity" a zoom, "affine" a
        stretch and a shear, and "homography" a change of viewpoint. "auto" takes a similarity,
        unless a homography fits clearly better, and keeps no zoom or turn that noise explains.
    mask_a, mask_b : array_like, optional
        One value a pixel of that image: True, or white, where the pixel is to be used.
    nan_policy : {"raise", "omit"}
        What to do with NaN, infinite and masked pixels, and with fill values such as -3.4e38.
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

    Warns
    -----
    CurveregWarning
        If two motions compete, if much of the overlap disagrees, or if `model` is too narrow. The
        result repeats the text in `warnings`.

    See Also
    --------
    locate : Find one patch in another image.
    compare : The paper's test of two points.

    Notes
    -----
    Keypoints are paired by the descriptor and the criterion of the paper. The rest is not in
    it: groups of matches, a correlation over all shifts and patterns of stars each propose
    transforms; the one under which the whole overlap agrees best is refined on the pixels. See
    :doc:`chapter 9 </book/09-matching>` and :doc:`the manual </book/reference/loft>`.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 describes LoFT.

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
    if as_count(max_points, "max_points") > _MAX_POINTS:
        limit = f" is past the limit of {_MAX_POINTS}; lower it"
        raise ValueError(Message(Option("max_points", max_points), limit))
    if model not in ("auto", *MODELS):
        raise ValueError(f"unknown model {model!r}; choose one of auto, {', '.join(MODELS)}")
    if nan_policy not in ("raise", "omit"):
        raise ValueError(f"unknown nan_policy {nan_policy!r}; choose raise or omit")
    if tolerance is not None and as_positive(tolerance, "tolerance").ndim:
        raise ValueError(Message(Option("tolerance"), " must be one number of pixels"))
    jitter, stated, done = as_allowance(jitter, "jitter"), sigma_pair(sigma), 0.0

    def report(share: float | None = None) -> None:
        """Progress never falls. Where the number of steps is not known, it creeps towards 1."""
        nonlocal done
        done = done + 0.03 * (1 - done) if share is None else max(done, share)
        if progress:
            progress(done)

    report(0.0)
    a, sigma_a, notes_a = clean(image_a, mask_a, nan_policy, stated[0], "a")
    report()
    b, sigma_b, notes_b = clean(image_b, mask_b, nan_policy, stated[1], "b")
    reach = 3 * b.scale if tolerance is None else float(tolerance)

    def pair_up(first: Scene, second: Scene) -> Matches:
        return match_keypoints(
            first, second, max_points, jitter, lambda share: report(_KEYPOINT_SHARE * share)
        )

    matches = pair_up(a, b)
    fit, agreement, doubts = decide(a, b, matches, pair_up, model, report)
    inliers, factor = np.zeros(len(matches.a), bool), None
    if fit:
        inliers = closeness(matches, fit.transform, reach) > 0
        middle = (matches.a[inliers] if inliers.any() else fit.overlap).mean()
        factor = local_factor(fit.transform, middle)
    report(1.0)
    for note in (notes := (*notes_a, *notes_b, *doubts)):
        warn(note)
    return MatchResult(
        points_a=as_pairs(matches.a),
        points_b=as_pairs(matches.b),
        angles=np.angle(matches.factor),
        scales=np.abs(matches.factor),
        radii=matches.radius,
        pvalues=matches.pvalues,
        informative=matches.informative,
        inliers=inliers,
        transform=fit.transform if fit else None,
        model=fit.model if fit else None,
        rotation=None if factor is None else float(np.angle(factor)),
        zoom=None if factor is None else float(np.abs(factor)),
        sigma_a=sigma_a,
        sigma_b=sigma_b,
        shape_a=a.shape,
        shape_b=b.shape,
        corner_se=fit.corner_se if fit else None,
        agreement=agreement,
        warnings=notes,
    )
