"""Bytes in and out: request bodies, and replies as JSON, msgpack, MATLAB or NumPy files."""
