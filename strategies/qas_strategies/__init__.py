"""The built-in search strategies, in a package for each kind. `shared` has their helpers."""
