"""The warnings of `match_images` about a transform. Those with a gap are filled by `format`."""

from curvereg._core.advice import Message, Option

_FIXED = "something fixed, such as dust, a caption, a border or the sensor's own pattern"

ONLY_FIXED = (
    "The images share only something that stays in place, such as a caption or a border, and the "
    "rest of them differs, so no transform is given."
)
FIXED_PATTERN = (
    "Two motions compete: part of the picture moves by {:.1f} pixels, and part stays in place. The "
    f"second was taken for {_FIXED}, so the transform is that of the first."
)
MOVING_OBJECT = (
    "Two motions compete: most of the picture stays in place, as the transform says, but a small "
    "part moves by {:.1f} pixels."
)
MAYBE_FIXED = (
    "Two motions may compete: the frames differ in ways that the transform does not explain, and "
    f"it may be held back by {_FIXED}. A dark or a flat frame would take that out."
)
PARTIAL = (
    "Only {:.0%} of the detail in the overlap agrees under this transform. The images may share no "
    "more than an object or a caption, or the scene may have depth or have changed."
)
RIVAL = (
    "Two motions compete: another transform, {:.0f} pixels from this one, fits about as well. The "
    "pattern may repeat or be symmetric, or two parts may move differently."
)
FEW_SPOTS = (
    "One of the images shows fewer than {} clear spots, which a pattern of stars needs. If the "
    "images differ by a plain shift, use skimage.registration.phase_cross_correlation."
)


def with_masks(doubt: str) -> Message:
    """Add the cure for any doubt about which part of the picture counts."""
    cure = " Look at the two images, and pick out the part that should count with "
    return Message(doubt + cure, Option("mask_a"), " and ", Option("mask_b"), ".")


def too_narrow(model: str, pixels: float) -> Message:
    """The model that was asked for cannot express the motion."""
    fault = (
        f" the overlap is off by {pixels:.1f} pixels, as the images differ by more than that kind "
        "of transform allows. Use "
    )
    return Message("With ", Option("model", model), fault, Option("model", "auto"), ".")


def imprecise(pixels: float) -> Message:
    """The overlap fixes the transform poorly."""
    fault = (
        f"The transform is imprecise: its corners may be off by {pixels:.1f} pixels or more. "
        "The detail is faint, or fills little of the picture, or runs one way only. If you know "
        "the kind of motion, a narrower "
    )
    return Message(fault, Option("model"), " does better.")
