"""From depth images and point clouds to obstacles."""
