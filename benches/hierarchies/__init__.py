"""Designs for whole cycles against their rivals, on problems that the method was not developed on."""
