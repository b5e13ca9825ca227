"""The one reader of files, for `replay`, `analyze` and `cluster`."""
