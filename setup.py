"""Finds the packages to install. Everything else is declared in setup.cfg."""

from setuptools import find_packages, setup

# domains/ and policies/ stand beside simsched/ in the checkout, but install inside it.
inside = [f"simsched.{name}" for name in find_packages(include=["domains", "domains.*", "policies", "policies.*"])]
setup(packages=[*find_packages(include=["simsched", "simsched.*"]), *inside])
