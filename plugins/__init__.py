"""The built-in plugins. They load through the `gmrfbench` entry points, like anyone's."""
