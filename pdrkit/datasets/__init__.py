"""Bundled and real data sets: recordings with their truth, plan, licence and credit."""

from ._catalogue import available, catalogue, fetch, folder, load
from ._dataset import Dataset

__all__ = ["Dataset", "available", "catalogue", "fetch", "folder", "load"]
