"""`curvereg match`: the points that two images share, and the transform between them."""

import argparse
import math
from typing import TYPE_CHECKING

from curvereg._files.export import strict_json

if TYPE_CHECKING:
    from curvereg.loft import MatchResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's arguments."""
    add = parser.add_argument
    add("image_a", metavar="A", help="the first image: PNG, JPEG, TIFF, WebP, BMP, GIF or PNM")
    add("image_b", metavar="B", help="the second image")
    add("--max-points", type=int, default=1000, metavar="N", help="keypoints an image (1000)")
    add("--sigma", type=float, help="noise in the files' own grey levels (default: estimated)")
    add(
        "--model",
        choices=("auto", "similarity", "homography"),
        default="auto",
        help="the kind of transform (auto: a homography only if it fits clearly better)",
    )
    add("--tolerance", type=float, metavar="PIXELS", help="how far off an inlier may be, in B")
    add("--json", action="store_true", help="print every field of the result, matches included")


def run(args: argparse.Namespace) -> None:
    """Match the two files and print the result."""
    from curvereg._files.formats.images import read_image
    from curvereg.loft import match_images

    result = match_images(
        read_image(args.image_a),
        read_image(args.image_b),
        max_points=args.max_points,
        sigma=args.sigma,
        model=args.model,
        tolerance=args.tolerance,
    )
    if args.json:
        print(strict_json(result.to_dict()))
    else:
        print("\n".join(_lines(result)))


def _lines(result: "MatchResult") -> list[str]:
    count = f"matches    {len(result.inliers)}"
    if result.transform is None or result.rotation is None:
        return [count, "transform  none: the images were not found to show one scene"]
    rows = ("".join(f"{value:14.6g}" for value in row) for row in result.transform)
    return [
        f"{count}, of which {result.inliers.sum()} agree on one {result.model}",
        f"rotation   {math.degrees(result.rotation):z.2f} degrees counter-clockwise",
        f"zoom       {result.zoom:.4f}",
        "transform  from (row, column, 1) in A to B:",
        *rows,
    ]
