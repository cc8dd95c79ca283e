"""The pictures of a sweep. Importing any of these modules imports matplotlib."""
