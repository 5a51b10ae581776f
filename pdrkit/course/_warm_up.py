"""Compile every numba kernel into its cache: python -m pdrkit.course._warm_up"""
