"""The warnings of `match_images`."""

from curvereg._core.advice import Message, Option

_MASKS = Message(Option("mask_a"), " and ", Option("mask_b"))
_FIXED = "such as dust, a caption, a border or the sensor's own pattern"

ONLY_FIXED = Message(
    f"The images share only something that stays in place, {_FIXED}, and the rest of them "
    "differs, so no transform is given. If that part is what you want to register, pick it out "
    "with ",
    _MASKS,
    ".",
)
HELD_BACK = Message(
    "Two motions compete: the finest detail stays in place, as a sensor's own pattern does, while "
    "the rest moves by a few pixels. The transform may fall short of the scene's motion. Subtract "
    "a dark frame or divide by a flat one, and match again."
)


def fixed_pattern(pixels: float) -> Message:
    """The scene moves behind something fixed."""
    return Message(
        f"Two motions compete: part of the picture moves by {pixels:.1f} pixels, and part stays in "
        f"place. The second was taken for something fixed, {_FIXED}, so the transform is that of "
        "the first. To settle it, leave out the part that you do not want with ",
        _MASKS,
        ".",
    )


def moving_object(pixels: float) -> Message:
    """Something moves through a still scene."""
    return Message(
        "Two motions compete: most of the picture stays in place, as the transform says, but a "
        f"small part moves by {pixels:.1f} pixels. To follow that part, pick it out with ",
        _MASKS,
        ".",
    )


def maybe_fixed(share: float) -> Message:
    """Something is fixed, and the rest has no motion that could be found."""
    return Message(
        f"Two motions may compete: the transform may follow something fixed, {_FIXED}. Apart from "
        f"what stays in place, {share:.0%} of the overlap holds detail that it does not explain. "
        "Look at the overlay; subtract a dark or flat frame, or leave that part out with ",
        _MASKS,
        ".",
    )


def partial(share: float) -> Message:
    """The transform holds for a part only."""
    return Message(
        f"Only {max(share, 0):.0%} of the detail in the overlap agrees under this transform. The "
        "images may share no more than an object or a caption, or the scene may have depth or have "
        "changed. Look at the overlay, and leave out what should not count with ",
        _MASKS,
        ".",
    )


def rival(pixels: float) -> Message:
    """Another transform does as well."""
    return Message(
        f"Two motions compete: another transform, {pixels:.0f} pixels from this one, fits about as "
        "well. The pattern may repeat or be symmetric, or two parts may move differently. Crop the "
        "images, or pick out one part with ",
        _MASKS,
        ".",
    )


def too_narrow(model: str, pixels: float) -> Message:
    """The model that was asked for cannot express the motion."""
    return Message(
        "With ",
        Option("model", model),
        f" the overlap is off by {pixels:.1f} pixels, as the images differ by more than that kind "
        "of transform allows. Use ",
        Option("model", "auto"),
        ".",
    )


def imprecise(pixels: float) -> Message:
    """The overlap fixes the transform poorly."""
    return Message(
        f"The transform is imprecise: its corners may be off by {pixels:.1f} pixels or much more. "
        "The detail is faint, or fills little of the picture, or runs one way only. If you know "
        "the kind of motion, a narrower ",
        Option("model"),
        " does better.",
    )


def few_spots(count: int, least: int) -> Message:
    """Too few stars to make a pattern."""
    return Message(
        f"One of the images shows only {count} clear spot{'s' * (count > 1)}, and a pattern of "
        f"stars needs {least} that both share. If the images differ by a plain shift, use "
        "skimage.registration.phase_cross_correlation."
    )
