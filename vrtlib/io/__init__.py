"""Network files in, validated networks out."""

from vrtlib.io._load import load_network

__all__ = ["load_network"]
