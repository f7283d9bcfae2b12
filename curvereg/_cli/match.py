"""`curvereg match`: the points that two images share, and the transform between them."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from curvereg._cli.flags import in_flags
from curvereg._core.cautions import quietly
from curvereg._files.export import strict_json

if TYPE_CHECKING:
    from curvereg.loft import MatchResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's arguments."""
    add = parser.add_argument
    add("image_a", metavar="A", help="the first image: PNG, JPEG, TIFF, WebP, BMP, GIF or PNM")
    add("image_b", metavar="B", help="the second image")
    add("--output", metavar="FILE", help="save B in the frame of A, as .png, .tif or .jpg")
    add("--mask-a", metavar="FILE", help="an image of A's size, white where A is to be used")
    add("--mask-b", metavar="FILE", help="the same for B")
    add(
        "--nan-policy",
        choices=("raise", "omit"),
        default="raise",
        help="refuse or leave out NaN and fill values (raise)",
    )
    add("--max-points", type=int, default=1000, metavar="N", help="keypoints an image (1000)")
    add("--sigma", type=float, help="noise in the files' own grey levels (default: estimated)")
    add(
        "--model",
        choices=("auto", "shift", "rigid", "similarity", "affine", "homography"),
        default="auto",
        help="the kind of transform (auto: a similarity, unless a homography fits clearly better)",
    )
    add("--tolerance", type=float, metavar="PIXELS", help="how far off an inlier may be, in B")
    add("--json", action="store_true", help="print every field of the result, matches included")


def run(args: argparse.Namespace) -> None:
    """Match the two files, print the result, and save the registered image if asked."""
    from curvereg._files.formats.images import read_image
    from curvereg._files.formats.registered import check_format, registered_bytes
    from curvereg.loft import match_images

    if args.output:
        output, second = Path(args.output), read_image(args.image_b, colour=True)
        check_format(output.suffix, second)
        inputs = filter(None, [args.image_a, args.image_b, args.mask_a, args.mask_b])
        if output.exists() and any(map(output.samefile, inputs)):
            raise ValueError(f"{args.output!r} is one of the inputs; give --output another name")
    with quietly():  # the result repeats the warnings
        result = match_images(
            read_image(args.image_a),
            read_image(args.image_b),
            max_points=args.max_points,
            sigma=args.sigma,
            model=args.model,
            mask_a=read_image(args.mask_a) if args.mask_a else None,
            mask_b=read_image(args.mask_b) if args.mask_b else None,
            nan_policy=args.nan_policy,
            tolerance=args.tolerance,
        )
    warnings = [in_flags(text, args.parser) for text in result.warnings]
    if args.json:
        print(strict_json(result.to_dict() | {"warnings": warnings}))
    else:
        print("\n".join([*_lines(result), *(f"warning    {text}" for text in warnings)]))
    if args.output:
        if result.transform is None:
            raise ValueError(f"there is no transform, so {args.output!r} was not written")
        output.write_bytes(registered_bytes(result, second, output.suffix))


def _lines(result: "MatchResult") -> list[str]:
    count = f"matches    {len(result.inliers)}"
    if result.transform is None or result.rotation is None:
        return [count, "transform  none: the images were not found to show one scene"]
    rows = ("".join(f"{value:z14.6g}" for value in row) for row in result.transform)
    return [
        f"{count}, of which {result.inliers.sum()} agree on one {result.model}",
        f"rotation   {math.degrees(result.rotation):z.2f} degrees counter-clockwise",
        f"zoom       {result.zoom:.4f}",
        f"agreement  {result.agreement:.0%} of the detail in the overlap",
        f"error      {result.corner_se:.2g} pixels at the corners (standard error)",
        "transform  from (row, column, 1) in A to B:",
        *rows,
    ]
