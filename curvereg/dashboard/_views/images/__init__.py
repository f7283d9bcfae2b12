"""The views of keypoints and of whole images."""
