"""The network of least energy that covers an area and meets a target."""
